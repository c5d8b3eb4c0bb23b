import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, multivariate_t

from phdpmb_ros.models.conditions import CONDITIONS, DETECTION
from phdpmb_ros.models.speeds import fit_speed_prior


@given(st.floats(-2, 4), st.floats(1e-3, 1e3), st.floats(1e-4, 0.5), st.sampled_from([2, 3]))
def test_the_gaussian_of_a_new_track_equals_the_larger_part_of_the_mixture_at_its_speed(
    log_ratio, std, share, dimensions
):
    conditions, detection = np.zeros(1, CONDITIONS), np.zeros(1, DETECTION)
    conditions["speed_std"], conditions["fast_share"] = std, share
    velocity = np.eye(dimensions)[0] * std * 10**log_ratio
    body = np.log(1 - share) + multivariate_normal(cov=std**2 * np.eye(dimensions)).logpdf(velocity)
    tail = np.log(share) + multivariate_t(shape=(3 * std) ** 2 * np.eye(dimensions), df=1).logpdf(velocity)
    assert fit_speed_prior(conditions[0], detection[0], velocity @ velocity, dimensions) == (tail > body)
    if tail > body:
        stand_in = multivariate_normal(cov=float(detection["fast_std"][0]) ** 2 * np.eye(dimensions))
        assert detection["log_fast"][0] + stand_in.logpdf(velocity) == pytest.approx(tail, abs=1e-4)
    else:
        assert detection["fast_std"] == detection["log_fast"] == 0
