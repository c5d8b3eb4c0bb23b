# A forward radar, as radar_msgs/RadarScan or as a PointCloud2 with range rates, with about one return for each object.
# Starting values: take the noise and the view from the data sheet, or let `phdpmb fit` tune them to a recording.
/**:
  ros__parameters:
    frame: odom                   # the transforms also give the vehicle's own speed, which is taken off the range rate
    motion: {noise: 2.0, mean_lifetime: 15.0}
    birth: {rate: 1.0, initial_count: 10.0, speed_std: 15.0}
    smoother: {lag: 1.0}
    sensor:
      topic: radar
      model: polar
      range_std: 0.4
      azimuth_std: 0.015
      range_rate_std: 0.15
      doppler_sign: 1             # -1 if the driver's is positive for an approaching object
      range_limits: [1.0, 150.0]
      azimuth_limits: [-0.8, 0.8]
      detection_probability: 0.8
      clutter_rate: 10.0
