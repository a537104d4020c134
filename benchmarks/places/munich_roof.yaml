# An array on a roof, in Sionna's scene `munich`.
base_station: {position_m: [8.5, 21, 27], heading_deg: 135}
limits: {min_range_m: 150}
