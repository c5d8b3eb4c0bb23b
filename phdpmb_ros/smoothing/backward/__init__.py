"""Backward simulation through PMB densities: Theorem 1 of arXiv:2407.14806."""
