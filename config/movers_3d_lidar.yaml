# People and vehicles in a 3D lidar's raw sensor_msgs/PointCloud2, from a robot with odometry. The ground, the robot's
# own body and whatever never moves are left out.
/**:
  ros__parameters:
    frame: odom
    motion: {noise: 0.7, manoeuvre_noise: 3.0, manoeuvre_rate: 0.1, mean_lifetime: 20.0}
    birth: {rate: 1.0, initial_count: 5.0, speed_std: 3.0, fast_share: 0.05}
    sensor:
      topic: points
      segmentation: always
      cluster_max_size: 40.0      # a tram
      noise_std: 0.15             # of a walker; a longer body brings its own
      detection_probability: 0.85
      clutter_rate: 3.0
