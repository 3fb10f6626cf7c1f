description: One albedo everywhere and heat, around a star with tides, rotation and granulation
reflection:
  map: uniform
  law: henyey-greenstein
  omega: {uniform: [0, 1]}
  g: {normal: [0, 0.2]}
thermal:
  C_11: {log_uniform: [0.05, 0.6]}
  A_B: 0
  redistribution: {uniform: [0, 0.6666667]}
  hotspot_offset: 0
tides:
  ellipsoidal_factor: {normal: [1.2, 0.3]}
  beaming_factor: {normal: [0.9, 0.2]}
  mass: {uniform: [0, 30]}        # Jupiter masses; for targets that give no planet.mass
noise:
  sigma_white: {log_uniform: [1, 100000]}
  sigma_rotation: {log_uniform: [1, 100000]}
  sigma_granulation: {log_uniform: [1, 10000]}
  rho_granulation: {log_uniform: [0.01, 2]}
