"""Smoothing a stream: the buffer of posteriors, one step over it, marginalisation and ids."""
