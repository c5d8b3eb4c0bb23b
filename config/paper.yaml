# The simulated scenario of arXiv:2407.14806, whose scans are 0.5 s apart.
# For the paper's own smoother, add --whole --set smoother.estimator=particle --set smoother.particles=1000.
/**:
  ros__parameters:
    motion:
      noise: 1.8
      mean_lifetime: 49.75        # a survival probability of 0.99 per scan
    birth:
      rate: 0.6                   # three Gaussians, each of weight 0.1 per scan
      initial_count: 0.3
      means: [85.0, 140.0, 0.0, 0.0, -5.0, 220.0, 0.0, 0.0, 7.0, 50.0, 0.0, 0.0]
      stds: [15.0, 15.0, 10.0, 10.0, 15.0, 15.0, 10.0, 10.0, 15.0, 15.0, 10.0, 10.0]
    smoother:
      lag: 5.0
      period: 0.5
    sensor:
      noise_std: 2.0
      detection_probability: 0.9
      clutter_rate: 50.0
      region: [0.0, 2000.0, 0.0, 2000.0]
