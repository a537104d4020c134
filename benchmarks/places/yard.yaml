# A low mast in a yard, with a block to each side and a taller one ahead.
base_station: {position_m: [0, 0, 12]}
limits: {min_range_m: 100, min_altitude_m: 25}
site: {ground: medium}
buildings:
  left: {min_m: [30, 15, 0], max_m: [70, 45, 45]}
  right: {min_m: [35, -55, 0], max_m: [65, -20, 38]}
  ahead: {min_m: [85, -12, 0], max_m: [105, 12, 60]}
