# Written by phdpmb fit from detections.csv
# 40 scans with 918 detections
# trajectories: 4, with 16% of the detections
# The data cannot settle motion.noise, motion.mean_lifetime, birth.rate, birth.initial_count, occlusion.rate, occlusion.duration. Record for longer, or set them.
/**:
  ros__parameters:
    motion:
      # How much each velocity component drifts in one second, in m/s.
      noise: 0.0719  # NOT SETTLED: likely 0.014 to 0.37
      # Mean time that an object lasts, in seconds.
      mean_lifetime: 17.0  # NOT SETTLED: likely 1.27 to 227
      # `motion.noise` during a manoeuvre. 0 for no manoeuvres.
      manoeuvre_noise: 8.0  # given
      # How often a cruising object begins a manoeuvre, per second.
      manoeuvre_rate: 0.184  # likely 0.112 to 0.3
      # Mean time that a manoeuvre lasts, in seconds.
      manoeuvre_duration: 1.3  # likely 0.792 to 2.15
      # The share of new objects that stand still. 0 has no model of standing.
      still_share: 0.2  # given
    birth:
      # New objects per second in a sensor's view.
      rate: 0.132  # NOT SETTLED: likely 0.000129 to 0.661
      # Objects expected in a sensor's view at its first scan.
      initial_count: 4.5  # NOT SETTLED: likely 1.35 to 9.51
      # Spread of each velocity component of a new object, in m/s.
      speed_std: 1.26  # likely 0.72 to 2.2
    occlusion:
      # How often an object hides from all sensors, per second. 0 for never.
      rate: 0.0686  # NOT SETTLED: likely 0.00499 to 0.944
      # Mean time that it stays hidden, in seconds.
      duration: 0.925  # NOT SETTLED: likely 0.116 to 7.41
    sensor:
      # What is measured: a position, or range and angles. `auto` is `polar` for scans that have range rates.
      model: "cartesian"  # the better fit
      # Cartesian: noise of each coordinate, in metres.
      noise_std: 0.207  # likely 0.187 to 0.228
      # Chance that a scan detects an object in view.
      detection_probability: 0.923  # likely 0.863 to 0.957
      # False detections per scan.
      clutter_rate: 19.3  # likely 18 to 20.7
      # The view as a box in the sensor's frame: xmin, xmax, ymin, ymax, and optionally zmin, zmax.
      region: [-30.0, 30.0, -30.0, 30.0]  # the detections' extent
      # The share of an object's detections that have a larger noise.
      outlier_probability: 0.02  # given
