# A mast that faces north, in Sionna's scene `florence`.
base_station: {position_m: [0, -60, 20], heading_deg: 90}
limits: {min_range_m: 100}
