# An all-round lidar detector with a forward radar that sees further. Each needs a transform to the fixed frame.
# Starting values: `phdpmb fit` tunes them to a recording.
/**:
  ros__parameters:
    frame: odom
    motion: {noise: 2.0, mean_lifetime: 20.0}
    birth: {rate: 1.0, initial_count: 10.0, speed_std: 12.0}
    smoother: {lag: 1.0}          # longer than either sensor's delay
    sensors: [lidar, radar]
    lidar:
      topic: lidar/detections
      noise_std: 0.15
      noise_per_metre: 0.003
      range_limits: [1.0, 60.0]
      detection_probability: 0.9
      clutter_rate: 2.0
    radar:
      topic: radar/scan
      model: polar
      range_std: 0.4
      azimuth_std: 0.015
      range_rate_std: 0.15
      range_limits: [1.0, 150.0]
      azimuth_limits: [-0.8, 0.8]
      detection_probability: 0.8
      clutter_rate: 10.0
