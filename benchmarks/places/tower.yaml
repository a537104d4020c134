# One tower straight before the mast.
base_station: {position_m: [0, 0, 20]}
limits: {min_range_m: 80}
site: {ground: medium}
buildings:
  tower: {min_m: [25, -8, 0], max_m: [39, 8, 70]}
