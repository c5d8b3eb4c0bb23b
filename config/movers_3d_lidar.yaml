# People and vehicles in a 3D lidar's raw sensor_msgs/PointCloud2, from a robot with odometry. The ground and whatever
# never moves are left out. Its values come from simulated clouds, and it has not been run on a real lidar's.
/**:
  ros__parameters:
    frame: odom
    motion: {noise: 1.0, mean_lifetime: 30.0}
    birth: {rate: 1.0, initial_count: 5.0, speed_std: 4.0}
    sensor:
      topic: points
      segmentation: always
      range_limits: [0.8, 50.0]   # nearer returns are the robot's own
      cluster_min_points: 4
      cluster_max_size: 15.0      # a bus
      noise_std: 0.2              # a cluster's centre shifts with the side that is seen
      detection_probability: 0.85
      clutter_rate: 3.0
