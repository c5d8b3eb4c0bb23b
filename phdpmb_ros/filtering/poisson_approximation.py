"""Lemma 3, equation 22: the PMB's intensity, then pruned, merged and capped."""

from __future__ import annotations

import math

import numpy as np

from phdpmb_ros.numerics.compilation import kernel
from phdpmb_ros.numerics.gaussian import log_add, moment_match, planar_variance, squared_distance
from phdpmb_ros.numerics.records import copy
from phdpmb_ros.numerics.sorting import order_of
from phdpmb_ros.numerics.spatial_index import ENTRY, MAX_NEIGHBOURS, build_index, find_near


@kernel
def as_poisson(components: np.ndarray, bernoullis: int, log_threshold: float, merge_threshold: float) -> np.ndarray:
    return merge(_intensity_of(components, bernoullis, log_threshold), merge_threshold)


@kernel
def _intensity_of(components: np.ndarray, bernoullis: int, log_threshold: float) -> np.ndarray:
    """The components above the threshold, each Bernoulli weighted by its existence probability."""
    mixture, count = np.empty(len(components), components.dtype), 0
    for i, component in enumerate(components):
        copy(component, mixture[count])
        if i < bernoullis:
            mixture[count].log_weight = -log_add(0.0, -component.log_weight)
        count += mixture[count].log_weight > log_threshold
    return mixture[:count]


@kernel
def merge(mixture: np.ndarray, threshold: float) -> np.ndarray:
    """Each component in turn, heaviest first, absorbs those whose means lie within the threshold of its own.

    That has to hold for their own spread of position too. A vague component would swallow every new object otherwise.
    """
    count = len(mixture)
    xs, ys, lightness = np.empty(count), np.empty(count), np.empty(count)
    for i, component in enumerate(mixture):
        xs[i], ys[i], lightness[i] = component.mean[0], component.mean[1], -component.log_weight
    index, found = build_index(xs, ys), np.empty(MAX_NEIGHBOURS, ENTRY)
    merged, used, kept = np.empty(count, mixture.dtype), np.zeros(count, np.bool_), 0
    for i in order_of(lightness):
        if used[i]:
            continue
        used[i] = True
        leader = mixture[i]
        copy(leader, merged[kept])
        near = find_near(index, xs[i], ys[i], math.sqrt(threshold * planar_variance(leader)), found)
        for neighbour in found[:near]:
            other = mixture[neighbour.item]
            is_near = not used[neighbour.item] and neighbour.distance <= threshold * planar_variance(other)
            if is_near and squared_distance(leader, other) <= threshold:
                used[neighbour.item] = True
                moment_match(merged[kept], other)
        kept += 1
    return merged[:kept]


def heaviest(mixture: np.ndarray, cap: int) -> np.ndarray:
    return mixture if len(mixture) <= cap else mixture[np.argsort(-mixture["log_weight"], kind="stable")[:cap]]
