# The settings that most people change, at their defaults. With no file, they are learnt; with this one, they are
# not. docs/parameters.md lists them all.
# Units are seconds, metres and radians, so nothing depends on the scan rate.
# ROS wants the numbers in one list to be all integers or all decimals: [0.0, 7.5], not [0, 7.5].
/**:
  ros__parameters:
    # A frame that stays put, such as odom. Empty means the first scan's, which suits only a sensor that never moves.
    frame: ""
    dimensions: 2                 # 3 also tracks height
    timeout: 2.0                  # after this long with no scan, objects expire
    transform_timeout: 0.5        # how long a scan waits for its transform

    motion:
      model: constant_velocity    # or coordinated_turn
      noise: 1.0                  # m/s by which a velocity drifts in a second; raise it if tracks break at turns
      mean_lifetime: 30.0         # how long an object stays, on average

    birth:
      rate: 0.5                   # new objects per second; higher starts tracks sooner, false ones too
      initial_count: 5.0          # objects already in view at the first scan
      speed_std: 5.0              # about half the top speed

    smoother:
      lag: 2.0                    # older states are final; longer is more accurate, and ~/objects never waits for it
      period: 0.2                 # time between messages on ~/trajectories; raise it to save processor time
      max_gap: 3.0                # how long an unseen object keeps its id

    # Each name here has a block like the one below.
    sensors: [sensor]
    sensor:
      topic: detections
      noise_std: 0.2              # scatter of each coordinate about the truth
      detection_probability: 0.9  # share of scans that detect an object in view
      clutter_rate: 1.0           # false detections per scan
      # The view, in the sensor's frame. Outside it, not seeing an object says nothing. With none, it is everywhere.
      # region: [0.0, 40.0, -20.0, 20.0]
      # range_limits: [0.5, 40.0]
      # azimuth_limits: [-1.0, 1.0]
      # To take the background out of a raw cloud. A laser scan loses its own anyway.
      # segmentation: always
