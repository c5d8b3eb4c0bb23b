# People in a sensor_msgs/LaserScan at leg or hip height, from a robot with odometry. Walls and furniture are left out
# by the free space that other scans saw, so someone who never moves is found only by a laser that drives past both legs.
/**:
  ros__parameters:
    frame: odom
    motion: {noise: 0.7, mean_lifetime: 20.0}
    birth: {rate: 1.0, initial_count: 5.0, speed_std: 1.0}
    smoother: {max_gap: 5.0}      # someone who stands close to the laser casts a wide shadow
    sensor:
      topic: scan
      segmentation: always
      standing_legs: true         # turn it off if pairs of posts are tracked
      range_limits: [0.2, 10.0]   # further off, too few beams hit a leg
      cluster_distance: 0.35      # joins two legs, should you set `segmentation` to never
      cluster_min_points: 3
      cluster_max_size: 0.9       # leaves out doors and carts
      noise_std: 0.1
      detection_probability: 0.8
      clutter_rate: 2.0
