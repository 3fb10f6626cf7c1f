name: A simulated hot Jupiter
star: {teff: 6400, radius: 1.2}
planet: {period: 1.4, t0: 2458326.1, radius_ratio: 0.11, a_over_rstar: {value: 4.2, error: 0.05}, impact_parameter: 0.3, mass: 2}
photometry:
  bandpass: tess
  simulate: {mission: TESS, cadence: ffi, sectors: [1], omega: 0.8, C_11: 0.2, ellipsoidal: 30, beaming: 3, sigma_white: 120, sigma_rotation: 100}
eclipse_limits:
  - {bandpass: spitzer-4.5, depth_ppm: 3500, error_ppm: 150}
models: [sinusoid, patchy]
sampler: {draws: 400}
