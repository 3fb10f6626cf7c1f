# Kepler-7 b as the paper found it, over Kepler's 18 quarters. It needs no network.
name: Kepler-7 b (simulated)
star:
  teff: 5933                # K
  radius: 1.966             # solar radii
  spectrum: black-body      # as in the paper
  rotation_period: 15.3     # days (Heng, Morris & Kitzmann 2021)
planet:                     # Esteves et al. (2015)
  period: 4.8854892         # days
  t0: 2454967.27687         # mid-transit, BJD_TDB
  radius_ratio: 0.08294
  a_over_rstar: 6.637
  impact_parameter: 0.5599
  mass: 0.43                # Jupiter masses (Open Exoplanet Catalogue)
photometry:
  bandpass: kepler
  simulate:
    omega_0: 0.0136
    omega_prime: 0.975
    g: 0.07
    x1: -6                  # degrees
    x2: 40
    C_11: 0.1
    A_B: 0.3
    sigma_white: 130        # ppm
    sigma_rotation: 60
eclipse_limits:
  # Demory et al. (2013) report a non-detection at 4.5 µm, but this figure has not been checked against their text.
  # It decides A_g: check it before you publish.
  - {bandpass: spitzer-4.5, below_ppm: 1010}
models: [heng2021]
sampler: {seed: 1}
