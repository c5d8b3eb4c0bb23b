"""Compiled building blocks that know nothing of tracking: Gaussians, a spatial index, assignment."""
