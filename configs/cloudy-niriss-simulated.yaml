# A cloudy hot Jupiter through one orbit in 20 channels of JWST's NIRISS, where reflection gives way to heat.
# It needs no network.
name: A cloudy planet (simulated, NIRISS)
star: {teff: 4900, radius: 0.75}
planet: {period: 2.2, t0: 2460200.0, mass: 0.6}
photometry:
  bandpass: niriss-soss
  channels: all                   # or a number of even bins, or their edges in µm
  systematics: standard
  exposure_seconds: 120
  simulate:                       # for your own data, write `files: [spectra.h5]` in place of this section
    visits: [[0.4, 1.6]]          # orbits since t0
    channels: 20
    radius_ratio: 0.15
    a_over_rstar: 8.7
    impact_parameter: 0.3
    multiple_scattering: exact
    combine: piecewise
    g: 0.1
    x1: -10
    x2: 55
    spectrum:                     # straight lines between these
      wavelength: [0.85, 1.4, 2.0, 2.85]
      omega_0: [0.2, 0.2, 0.2, 0.2]
      omega_prime: [0.78, 0.74, 0.6, 0.4]
      temperature_shift: [0.04, 0.0, -0.02, 0.02]
    conserve_energy: true
    A_B: 0.3
    C_11: 0.2
    hotspot_offset: 15
    ellipsoidal: 1.6              # ppm
    beaming: 1.3
    sigma_white: 20               # of the white curve
    sigma_granulation: 10         # shared by all channels
    rho_granulation: 0.1
    trend: -150                   # ppm a day
    chromatic: -0.5               # the red channels feel less of those two
models: [patchy]
