# Boats, from a ship's lidar and radar, each already reduced to points. Tuned on a small ferry's recordings; see
# docs/benchmarks.md. Give a `frame` that stays put, and `report: moving` to leave out moored boats.
/**:
  ros__parameters:
    sensors: [lidar, radar]
    timeout: 20.0
    motion:
      noise: 0.14
      manoeuvre_noise: 0.6
      manoeuvre_rate: 0.02
      manoeuvre_duration: 5.0
      mean_lifetime: 300.0
      still_share: 0.5
      stop_rate: 0.002
      still_duration: 1000.0
      still_noise: 0.5
      still_radius: 35.0            # A moored boat swings.
    birth: {rate: 0.007, initial_count: 3.0, speed_std: 2.5}
    occlusion: {rate: 0.025, duration: 8.0}
    smoother: {lag: 30.0, period: 2.0, max_gap: 30.0}
    lidar:
      topic: lidar
      noise_std: 2.8
      extent: 16.0                  # The longest boat. Two that are closer than this may merge.
      range_limits: [0.0, 150.0]
      half_detection_range: 100.0
      detection_probability: 0.8
      clutter_rate: 0.4
      clutter_cell: 20.0
      clutter_memory: 120.0
    radar:
      topic: radar
      noise_std: 4.6
      extent: 13.0
      range_limits: [0.0, 500.0]
      half_detection_range: 300.0
      detection_probability: 0.85
      clutter_rate: 3.0
      clutter_cell: 42.0            # Echoes and the shore.
      clutter_memory: 120.0
