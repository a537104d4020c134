# Four PX4 drones before a 4 x 4 array, at speeds well inside PX4's default limits.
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
      margin_m: 1.5  # room for tracking error; add your position error in the field
      mast_clearance_m: 3.0
    flight:
      max_speed_mps: 5.0
      max_climb_mps: 1.4  # also the descent, which MPC_Z_VEL_MAX_DN holds to 1.5
      max_accel_mps2: 2.0
    swarm:
      count: 4
    px4:
      link: dds
    # In the field, say where the foot of the mast is:
    # site:
    #   latitude_deg: 47.397971
    #   longitude_deg: 8.546164
