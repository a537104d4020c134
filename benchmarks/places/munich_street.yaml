# A low mast in a street, in Sionna's scene `munich`.
base_station: {position_m: [45, 90, 10], heading_deg: 180}
limits: {min_range_m: 80}
