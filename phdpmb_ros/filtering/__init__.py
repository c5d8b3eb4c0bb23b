"""The forward pass: the Gaussian-mixture PHD filter, and the PMB density of each of its updates."""
