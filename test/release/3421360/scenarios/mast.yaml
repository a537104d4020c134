# 32 drones before an 8 x 8 panel on a 25 m mast. docs/parameters.md lists every key.
/**:
  ros__parameters:
    base_station:
      position_m: [0.0, 0.0, 25.0]
      heading_deg: 0.0
      tilt_deg: 10.0
      columns: 8
      rows: 8
      spacing_wavelengths: 0.5
      carrier_ghz: 3.5
    link:
      reference_range_m: 100.0
      reference_snr_db: 20.0
    limits:
      min_range_m: 50.0
      max_range_m: 500.0
      max_elevation_deg: 60.0
      max_azimuth_deg: 60.0
      min_separation_m: 10.0
      max_separation_m: 500.0
      min_altitude_m: 30.0
      max_altitude_m: 120.0
      margin_m: 1.0
      mast_clearance_m: 5.0
    flight:
      max_speed_mps: 8.0
      max_climb_mps: 3.0
      max_accel_mps2: 4.0
    swarm:
      count: 32
