# People before a millimetre-wave radar that gives tens of points for each, as a sensor_msgs/PointCloud2 with range
# rates or a radar_msgs/RadarScan. On a robot, also give a `frame` that stays put.
/**:
  ros__parameters:
    motion: {noise: 0.8, mean_lifetime: 30.0}
    birth: {rate: 0.2, initial_count: 2.0, speed_std: 1.0}
    occlusion: {rate: 0.1, duration: 1.5}   # such a radar loses whoever stands or turns about
    sensor:
      topic: radar
      swarms: always              # each crowd of points is one body
      model: cartesian            # limbs spread the range rates by more than they tell
      noise_std: 0.12
      detection_probability: 0.85
      clutter_rate: 0.5
