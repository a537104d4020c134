base_station: {position_m: [0, 0, 12], columns: 4, rows: 4}
limits: {min_range_m: 70, max_range_m: 110, max_azimuth_deg: 25, min_altitude_m: 15, max_altitude_m: 45}
swarm: {count: 3}
site: {latitude_deg: 0, longitude_deg: 10, fence_file: fence.plan, map_file: map.npz}
