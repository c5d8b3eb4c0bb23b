# Written by phdpmb fit from detections.csv
# 30 scans with 220 detections
# trajectories: 4, with 35% of the detections
# The data cannot settle motion.mean_lifetime, birth.rate, birth.initial_count, occlusion.rate, occlusion.duration. Record for longer, or set them.
/**:
  ros__parameters:
    motion:
      # How much each velocity component drifts in one second, in m/s.
      noise: 0.447  # likely 0.255 to 0.784
      # Mean time that an object lasts, in seconds.
      mean_lifetime: 16.7  # NOT SETTLED: likely 0.93 to 299
    birth:
      # New objects per second in a sensor's view.
      rate: 0.893  # NOT SETTLED: likely 0.148 to 2.29
      # Objects expected in a sensor's view at its first scan.
      initial_count: 2.5  # NOT SETTLED: likely 0.416 to 6.42
      # Spread of each velocity component of a new object, in m/s.
      speed_std: 1.32  # likely 0.752 to 2.31
    occlusion:
      # How often an object hides from all sensors, per second. 0 for never.
      rate: 0.0866  # NOT SETTLED: likely 0.00487 to 1.54
      # Mean time that it stays hidden, in seconds.
      duration: 0.836  # NOT SETTLED: likely 0.0954 to 7.33
    sensor:
      # What is measured: a position, or range and angles. `auto` is `polar` for scans that have range rates.
      model: "cartesian"  # the better fit
      # Cartesian: noise of each coordinate, in metres.
      noise_std: 0.154  # likely 0.135 to 0.175
      # Chance that a scan detects an object in view.
      detection_probability: 0.898  # likely 0.805 to 0.949
      # False detections per scan.
      clutter_rate: 4.82  # likely 4.06 to 5.63
      # The view as a box in the sensor's frame: xmin, xmax, ymin, ymax, and optionally zmin, zmax.
      region: [-10.1, 10.1, -6.9, 7.1]  # the detections' extent
