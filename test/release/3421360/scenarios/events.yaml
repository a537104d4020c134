# A day on which things happen: a real panel, two no-fly zones and a script of faults.
/**:
  ros__parameters:
    base_station:
      element_pattern: tr38901
    link:
      tx_power_dbm: 10.0
      bandwidth_mhz: 20.0
      noise_figure_db: 7.0
    limits:
      margin_m: 1.0
    swarm:
      count: 12
    no_fly_zones:
      crane: {center_m: [42.0, -34.0], radius_m: 6.0, top_m: 60.0}
      hangar: {min_m: [10.0, 25.0, 0.0], max_m: [30.0, 45.0, 15.0]}
    events:
      latecomer: {at_s: 40.0, join: [uav11]}
      array_turns: {at_s: 80.0, set: [base_station.heading_deg=30]}
      radio_fails: {at_s: 110.0, silence: [uav3]}
      gust: {at_s: 130.0, push: [uav5], push_m: [4.0, 0.0, 2.0]}
      radio_returns: {at_s: 150.0, join: [uav3]}
      wider_gaps: {at_s: 170.0, set: [limits.min_separation_m=14]}
