# The paper's line array, with its flat formation raised to 40 m.
/**:
  ros__parameters:
    base_station:
      position_m: [0.0, 0.0, 40.0]
      tilt_deg: 0.0
      columns: 16
      rows: 1
    limits:
      max_elevation_deg: 0.0
      max_azimuth_deg: 60.0
      min_altitude_m: 20.0
      margin_m: 1.0
    swarm:
      count: 13
