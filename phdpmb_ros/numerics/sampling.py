"""Random numbers from SplitMix64.

Seeding it costs nothing, so each particle has a stream of its own at each scan, whichever thread draws from it.
"""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import inline, leaf
from phdpmb_ros.numerics.gaussian import factorise
from phdpmb_ros.numerics.records import Record, copy, local_gaussian, record_type

STREAM = record_type(state=np.uint64)
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIERS = (np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB))


@leaf
def seed_stream(stream: Record, seed: int, branch: int) -> None:
    stream.state = np.uint64(np.int64(seed))
    stream.state = _next_bits(stream) ^ np.uint64(branch)
    stream.state = _next_bits(stream)


@leaf
def uniform(stream: Record) -> float:
    """In the open interval from 0 to 1."""
    return (float(_next_bits(stream) >> np.uint64(12)) + 0.5) / 2.0**52


@leaf
def draw(stream: Record, gaussian: Record, out: Record) -> None:
    """Put a sample of the Gaussian in `out.mean`."""
    size = len(gaussian.mean)
    root = local_gaussian(gaussian)
    copy(gaussian, root)
    factorise(root, size)
    spare = 0.0
    for j in range(size):
        normal = spare
        if j % 2 == 0:
            normal, spare = _two_normals(stream)
        for i in range(j, size):
            root.mean[i] += root.covariance[i, j] * normal
    for i in range(size):
        out.mean[i] = root.mean[i]


@inline
def _two_normals(stream: Record) -> tuple[float, float]:
    """By Marsaglia's polar method."""
    while True:
        x, y = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        square = x * x + y * y
        if square < 1.0:
            scale = math.sqrt(-2 * math.log(square) / square)
            return x * scale, y * scale


@inline
def _next_bits(stream: Record) -> np.uint64:
    stream.state += _INCREMENT
    bits = stream.state
    bits = (bits ^ (bits >> np.uint64(30))) * _MULTIPLIERS[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MULTIPLIERS[1]
    return bits ^ (bits >> np.uint64(31))
