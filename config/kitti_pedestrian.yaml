# Pedestrians from the PointRCNN lidar detector on a car at 10 Hz. Tuned on KITTI; see docs/benchmarks.md.
/**:
  ros__parameters:
    motion:
      noise: 0.5
      mean_lifetime: 8.0
      still_share: 0.3
    birth:
      rate: 0.33
      speed_std: 1.5
    occlusion:
      rate: 0.2
      duration: 1.0
    smoother:
      period: 0.1                   # A pass at each scan, so that a new object is on ~/objects at once.
      max_gap: 2.0
    sensor:
      noise_std: 0.125
      detection_probability: 0.45   # Of a detection whose score is worth having.
      clutter_rate: 2.0
      range_limits: [0.0, 50.0]
      azimuth_limits: [-0.72, 0.72] # The detector works only within the camera's view.
      score_gain: 2.0               # Its false detections stay put, so only the score tells them from people.
      score_midpoint: 5.6
      score_midpoint_per_metre: -0.02
      size_std: 0.08
      yaw_std: 0.25
