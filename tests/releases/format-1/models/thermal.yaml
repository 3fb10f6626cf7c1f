description: Heat alone with a free hot spot, around a star with tides, rotation and granulation
thermal:
  C_11: {log_uniform: [0.05, 0.6]}
  A_B: 0
  redistribution: {uniform: [0, 0.6666667]}
  hotspot_offset: {uniform: [-90, 90]}
tides:
  ellipsoidal_factor: {normal: [1.2, 0.3]}
  beaming_factor: {normal: [0.9, 0.2]}
  mass: {uniform: [0, 30]}        # Jupiter masses; for targets that give no planet.mass
noise:
  sigma_white: {log_uniform: [1, 100000]}
  sigma_rotation: {log_uniform: [1, 100000]}
  sigma_granulation: {log_uniform: [1, 10000]}
  rho_granulation: {log_uniform: [0.01, 2]}
