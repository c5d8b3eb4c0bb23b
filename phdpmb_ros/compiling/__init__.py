"""Compiling the kernels, or loading them from the cache, before a scan needs them."""
