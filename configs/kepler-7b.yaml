name: Kepler-7 b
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
  mast: {target: KIC 5780885, mission: Kepler, cadence: long, quarters: 0-17}
eclipse_limits:
  # Demory et al. (2013) report a non-detection at 4.5 µm, but this figure has not been checked against their text.
  # It decides A_g: check it before you publish.
  - {bandpass: spitzer-4.5, below_ppm: 1010}
models: [heng2021]
sampler: {seed: 1}
