"""The SMC-PHD filter, which keeps the PMB of each update."""
