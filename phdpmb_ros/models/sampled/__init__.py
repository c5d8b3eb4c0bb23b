"""Models for sequential Monte Carlo: functions of arrays of states, in plain NumPy."""
