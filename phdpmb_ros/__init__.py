"""A PHD filter with PMB trajectory smoothing (arXiv:2407.14806)."""

from pkgutil import extend_path

# The generated `msg` package lives in the install space, which may not be where this file is.
__path__ = extend_path(__path__, __name__)
