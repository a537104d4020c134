/**:
  ros__parameters:
    base_station: {columns: 4, rows: 4, heading_deg: 20, element_pattern: tr38901}
    link: {tx_power_dbm: 10, bandwidth_mhz: 20, power_offsets_db: [0, -3, 0]}
    limits: {margin_m: 1, min_range_m: 30, min_altitude_m: 10}
    swarm: {ids: [lead, "=two", "007"], start_m: [30, 0, 0, 30, 14, 0, 44, 0, 0]}
    planner: {position_error_m: 0.5}
    no_fly_zones:
      silo: {center_m: [60, 40], radius_m: 8, top_m: 45}
      barn: {min_m: [10, -40, 0], max_m: [30, -20, 12]}
