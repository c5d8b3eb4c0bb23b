# Cars from the PointRCNN lidar detector and the RRC image detector on a car at 10 Hz. Tuned on KITTI; see
# docs/benchmarks.md. The camera needs a CameraInfo, or `camera.projection` and `camera.image_size`.
/**:
  ros__parameters:
    motion:
      noise: 1.4
      mean_lifetime: 1.5            # The car soon drives past them.
    birth:
      rate: 4.0
      speed_std: 7.7
      height: 1.55
    occlusion:
      rate: 0.15
      duration: 0.4
    smoother:
      period: 0.1                   # A pass at each scan, so that a new object is on ~/objects at once.
    sensors: [lidar, camera]
    lidar:
      topic: lidar
      noise_std: 0.17
      noise_per_metre: 0.001
      detection_probability: 0.93
      clutter_rate: 2.0
      range_limits: [0.0, 80.0]
      azimuth_limits: [-0.72, 0.72] # The detector works only within the camera's view.
      score_gain: 2.3               # Its false detections stay put, so only the score tells them from cars.
      score_midpoint: 11.0
      score_midpoint_per_metre: -0.11  # A far car has few points, and scores lower.
      size_std: 0.15
      yaw_std: 0.25
    camera:
      topic: camera
      model: camera
      detection_probability: 0.95
      clutter_rate: 0.5
      noise_per_width: 0.1          # Seen from a corner, a car's box is not centred on the car.
      noise_per_height: 0.05
      body_depth: 0.4
