# A low mast that faces the Arc de Triomphe, in Sionna's scene `etoile`.
base_station: {position_m: [-75, 20, 12], heading_deg: 160}
limits: {min_range_m: 110, min_altitude_m: 30, max_altitude_m: 120}
swarm: {count: 32}
