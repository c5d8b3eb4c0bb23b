# Boxes from a still camera, as vision_msgs/Detection2DArray, tracked in the image: every length here is in pixels.
# Starting values for 1280 x 720: `phdpmb fit` tunes them to a recording. Leave `frame` unset.
/**:
  ros__parameters:
    motion: {noise: 80.0, mean_lifetime: 10.0}
    birth: {rate: 0.5, initial_count: 5.0, speed_std: 150.0}
    smoother: {lag: 1.0, max_gap: 2.0}
    sensor:
      topic: detections
      position_source: box
      region: [0.0, 1280.0, 0.0, 720.0]
      noise_std: 5.0
      size_std: 12.0              # boxes of different sizes are kept apart
      detection_probability: 0.85
      clutter_rate: 0.5
      min_score: 0.25
      # classes: [person]
