/**:
  ros__parameters:
    motion: {reference_size: 100.0, noise: 15.0, mean_lifetime: 10.0, size_drift: 0.015, shape_drift: 0.15}
    birth: {rate: 1.0, initial_count: 20.0, speed_std: 50.0}
    occlusion: {rate: 0.12, duration: 1.0}
    smoother: {lag: 1.0, max_gap: 2.0, period: 0.1}
    sensor:
      topic: detections
      position_source: box
      noise_std: 1.0
      noise_per_size: 0.015
      size_std: 1.0
      size_std_per_size: 0.025
      cut_noise: 1.0
      score_noise: 2.0
      camera_motion: true
      detection_probability: 0.9
      clutter_rate: 30.0
      min_score: 0.1
      start_score: 0.77
      score_gain: 3.0
      score_midpoint: 1.2
