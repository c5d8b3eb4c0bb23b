# Cars from the PointRCNN lidar detector on a car at 10 Hz. Tuned on KITTI; see docs/benchmarks.md.
/**:
  ros__parameters:
    motion:
      noise: 2.0
      mean_lifetime: 1.5            # The car soon drives past them.
    birth:
      rate: 3.0
      speed_std: 8.0
    occlusion:
      rate: 0.2
      duration: 0.5
    smoother:
      period: 0.1                   # A pass at each scan, so that a new object is on ~/objects at once.
    sensor:
      noise_std: 0.15
      noise_per_metre: 0.001
      detection_probability: 0.92
      clutter_rate: 2.0
      range_limits: [0.0, 80.0]
      azimuth_limits: [-0.72, 0.72] # The detector works only within the camera's view.
      score_gain: 2.0               # Its false detections stay put, so only the score tells them from cars.
      score_midpoint: 8.8
      score_midpoint_per_metre: -0.1   # A far car has few points, and scores lower.
      size_std: 0.15
      yaw_std: 0.25
