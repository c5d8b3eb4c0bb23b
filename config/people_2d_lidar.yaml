# People in a sensor_msgs/LaserScan at leg or hip height. Starting values: `phdpmb fit` tunes them to a recording.
# Anything as narrow as a person is tracked too: a post, a chair, or a strip of wall between two shadows.
/**:
  ros__parameters:
    frame: odom
    motion: {noise: 0.7, mean_lifetime: 20.0}
    birth: {rate: 0.3, initial_count: 5.0, speed_std: 1.0}
    sensor:
      topic: scan
      range_limits: [0.2, 10.0]   # further off, too few beams hit a leg
      # azimuth_limits: [-2.36, 2.36]  # for a scanner that does not see all round
      cluster_distance: 0.35      # joins the two legs of a stride
      cluster_min_points: 3
      cluster_max_size: 0.9       # leaves out walls
      noise_std: 0.1
      detection_probability: 0.85
      clutter_rate: 2.0
