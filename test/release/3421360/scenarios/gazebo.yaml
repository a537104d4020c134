# Six drones before a 4 x 4 array, small enough for Gazebo on a laptop.
/**:
  ros__parameters:
    base_station:
      position_m: [0.0, 0.0, 10.0]
      tilt_deg: 15.0
      columns: 4
      rows: 4
    limits:
      min_range_m: 25.0
      max_range_m: 80.0
      min_separation_m: 4.0
      min_altitude_m: 8.0
      max_altitude_m: 40.0
      margin_m: 1.0  # room for tracking error
      mast_clearance_m: 3.0
    flight:
      max_speed_mps: 5.0
      max_climb_mps: 2.5
      max_accel_mps2: 2.5
    swarm:
      count: 6
    no_fly_zones:
      tree:
        center_m: [18.0, 13.0]
        radius_m: 3.0
        top_m: 12.0
