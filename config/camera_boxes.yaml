# A detector's boxes, tracked in the image: every length here is in pixels. The values scale with each box, so they suit
# any image size and frame rate. Tuned on MOT17's people and KITTI's cars; see docs/benchmarks.md. Leave `frame` unset.
/**:
  ros__parameters:
    motion:
      reference_size: 100.0       # The noise and the speeds are for a box this high.
      noise: 15.0
      manoeuvre_noise: 200.0      # For a car that passes close by, or a camera that turns.
      manoeuvre_rate: 0.005
      manoeuvre_duration: 3.0
      mean_lifetime: 10.0
      size_drift: 0.04
      shape_drift: 0.15           # A walker's box widens with each stride.
    birth: {rate: 1.0, initial_count: 20.0, speed_std: 50.0, fast_share: 0.05}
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
      clutter_rate: 30.0          # High, as a false box comes again in the same place.
      min_score: 0.1
      start_score: 0.77           # For a detector that is seldom so sure, lower this and the midpoint, or use no preset.
      score_gain: 3.0
      score_midpoint: 1.2
      # region: [0.0, 1920.0, 0.0, 1080.0]   # The image. With it, boxes at the border are trusted less.
      # classes: [person]
