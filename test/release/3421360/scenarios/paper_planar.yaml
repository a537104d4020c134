# The paper's planar array, on a mast so tall that the lower half of its region is in the air.
/**:
  ros__parameters:
    base_station:
      position_m: [0.0, 0.0, 65.0]
      tilt_deg: 0.0
      columns: 8
      rows: 8
    limits:
      max_elevation_deg: 60.0
      max_azimuth_deg: 60.0
      min_altitude_m: 15.0
      max_altitude_m: 120.0
      margin_m: 1.0
    swarm:
      count: 41
