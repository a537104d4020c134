base_station: {columns: 4, rows: 4, element_pattern: panel.msi}
link: {tx_power_dbm: 0, bandwidth_mhz: 20, drone_antenna: dipole, sinr_range_db: [-5, 40]}
limits: {min_vertical_separation_m: 14, fence_m: [-20, -80, 200, -80, 200, 80, -20, 80]}
swarm: {ids: [roof, gate, relay]}
planner: {objective: throughput}
no_fly_zones: {yard: {polygon_m: [60, 30, 90, 30, 90, 50], top_m: 40}}
buildings: {hall: {min_m: [40, -40, 0], max_m: [60, -25, 18]}}
site: {latitude_deg: 0, longitude_deg: 10, ground: wet, fence_file: fence.kml, buildings_file: town.geojson}
