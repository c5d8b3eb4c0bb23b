"""Smoothing through PMBs of particles, in plain NumPy. Start at `step.py`."""
