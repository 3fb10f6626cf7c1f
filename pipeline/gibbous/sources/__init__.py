"""Where data come from: MAST, the Exoplanet Archive and simulation. No other code uses the network."""
