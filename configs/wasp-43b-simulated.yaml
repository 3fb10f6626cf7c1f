# A planet like WASP-43 b in two instruments: three TESS sectors, and one orbit from JWST's MIRI. It needs no network.
name: WASP-43 b (simulated)
star: {teff: 4400, radius: 0.67}
planet:
  period: 0.8134741         # days
  t0: 2455934.79225         # mid-transit, BJD_TDB
  radius_ratio: 0.15883
  a_over_rstar: 4.8767
  impact_parameter: 0.666
  mass: 2.05                # Jupiter masses
photometry:
  - name: tess
    bandpass: tess
    simulate:
      <<: &planet {omega: 0.8, multiple_scattering: exact, C_11: 0.25, A_B: 0.25, conserve_energy: true, hotspot_offset: 10}
      mission: TESS
      sectors: [9, 10, 11]
      ellipsoidal: 31       # ppm
      beaming: 7
      sigma_white: 1000
      sigma_rotation: 500
  - name: miri
    bandpass: {name: miri-lrs, from: 5, to: 10.5}
    exposure_seconds: 30
    systematics: {trend: 1, ramp: true}
    simulate:
      <<: *planet
      omega: 0              # dark in the infrared, as the fit assumes
      visits: [[4892.3, 4893.7]]    # in orbits since t0: two eclipses and a transit
      ellipsoidal: 31
      beaming: 7
      sigma_white: 250
      trend: -900           # ppm a day
      ramp: 1500
models: [uniform]
