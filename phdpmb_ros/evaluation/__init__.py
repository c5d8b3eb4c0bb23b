"""Simulated scenes, metrics, the paper's baselines and pictures: how the tracker is judged."""
