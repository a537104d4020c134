# An L-shaped hall, a slab and a chimney before the mast, on wet ground.
base_station: {position_m: [0, 0, 15], heading_deg: 45}
limits: {min_range_m: 90, min_altitude_m: 25, max_altitude_m: 120}
swarm: {count: 32}
site: {ground: wet}
buildings:
  hall: {polygon_m: [35, -10, 75, -10, 75, 25, 60, 25, 60, 5, 35, 5], top_m: 42}
  slab: {min_m: [-15, 45, 0], max_m: [25, 57, 55]}
  chimney: {min_m: [28, 26, 0], max_m: [33, 31, 80]}
