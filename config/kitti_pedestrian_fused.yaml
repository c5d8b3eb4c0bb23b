# Pedestrians from the PointRCNN lidar detector and the RRC image detector on a car at 10 Hz. Tuned on KITTI; see
# docs/benchmarks.md. The camera needs a CameraInfo, or `camera.projection` and `camera.image_size`.
/**:
  ros__parameters:
    motion:
      noise: 0.5
      mean_lifetime: 8.0
      still_share: 0.3
    birth:
      rate: 0.33
      speed_std: 1.5
      height: 1.75
    occlusion:
      rate: 0.2
      duration: 1.0
    smoother:
      period: 0.1                   # A pass at each scan, so that a new object is on ~/objects at once.
      max_gap: 2.0
    sensors: [lidar, camera]
    lidar:
      topic: lidar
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
    camera:
      topic: camera
      model: camera
      detection_probability: 0.95
      clutter_rate: 3.0
      noise_per_height: 0.05
      body_depth: 0.5
      score_gain: 1.0               # A low score counts against a box, and a high one adds nothing.
      score_midpoint: 3.0
      score_cap: 0.0
