# The demo: 20 drones survey a small town, each within 20 m of its own spot.
# The town is invented. `make demo` flies it.
/**:
  ros__parameters:
    base_station:
      position_m: [0.0, 0.0, 25.0]
      tilt_deg: 10.0
      columns: 8
      rows: 8
    link:  # a small radio in a 20 MHz channel, so that results come in Mbit/s
      tx_power_dbm: 14.0
      bandwidth_mhz: 20.0
    planner:
      objective: throughput
    swarm:
      count: 20
    site:
      ground: medium
    limits:
      margin_m: 1.0
      # x, y, x, y, and so on. The notch in the north-west is not ours to fly over.
      fence_m: [-20.0, -120.0, 330.0, -120.0, 330.0, 120.0, 90.0, 120.0, 90.0, 55.0, -20.0, 55.0]
    no_fly_zones:
      school_yard: {polygon_m: [45.0, -105.0, 90.0, -105.0, 90.0, -70.0, 45.0, -80.0]}
    buildings:
      tower: {min_m: [100.0, 14.0, 0.0], max_m: [112.0, 24.0, 58.0]}
      silo: {center_m: [108.0, -48.0], radius_m: 7.0, top_m: 44.0}
      town_hall:
        polygon_m: [150.0, -14.0, 200.0, -14.0, 200.0, 14.0, 186.0, 14.0, 186.0, 0.0, 150.0, 0.0]
        top_m: 24.0
      church: {min_m: [228.0, 38.0, 0.0], max_m: [262.0, 54.0, 30.0]}
      factory: {min_m: [235.0, -100.0, 0.0], max_m: [300.0, -66.0, 16.0]}
      flats_north: {min_m: [140.0, 78.0, 0.0], max_m: [200.0, 94.0, 21.0]}
      flats_south: {min_m: [140.0, -92.0, 0.0], max_m: [200.0, -76.0, 18.0]}
      shops: {min_m: [145.0, 36.0, 0.0], max_m: [190.0, 52.0, 9.0]}
      station: {min_m: [232.0, -34.0, 0.0], max_m: [296.0, -16.0, 12.0]}
      barn: {min_m: [268.0, 80.0, 0.0], max_m: [300.0, 100.0, 8.0]}
    work_areas:  # a grid at 55 m, 45 m apart
      uav0: {center_m: [150.0, -90.0, 55.0], radius_m: 20.0}
      uav1: {center_m: [150.0, -45.0, 55.0], radius_m: 20.0}
      uav2: {center_m: [150.0, 0.0, 55.0], radius_m: 20.0}
      uav3: {center_m: [150.0, 45.0, 55.0], radius_m: 20.0}
      uav4: {center_m: [150.0, 90.0, 55.0], radius_m: 20.0}
      uav5: {center_m: [195.0, -90.0, 55.0], radius_m: 20.0}
      uav6: {center_m: [195.0, -45.0, 55.0], radius_m: 20.0}
      uav7: {center_m: [195.0, 0.0, 55.0], radius_m: 20.0}
      uav8: {center_m: [195.0, 45.0, 55.0], radius_m: 20.0}
      uav9: {center_m: [195.0, 90.0, 55.0], radius_m: 20.0}
      uav10: {center_m: [240.0, -90.0, 55.0], radius_m: 20.0}
      uav11: {center_m: [240.0, -45.0, 55.0], radius_m: 20.0}
      uav12: {center_m: [240.0, 0.0, 55.0], radius_m: 20.0}
      uav13: {center_m: [240.0, 45.0, 55.0], radius_m: 20.0}
      uav14: {center_m: [240.0, 90.0, 55.0], radius_m: 20.0}
      uav15: {center_m: [285.0, -90.0, 55.0], radius_m: 20.0}
      uav16: {center_m: [285.0, -45.0, 55.0], radius_m: 20.0}
      uav17: {center_m: [285.0, 0.0, 55.0], radius_m: 20.0}
      uav18: {center_m: [285.0, 45.0, 55.0], radius_m: 20.0}
      uav19: {center_m: [285.0, 90.0, 55.0], radius_m: 20.0}
