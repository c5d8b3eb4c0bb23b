import pytest

from phdpmb_ros.parameters.foreign import without_foreign


@pytest.mark.parametrize("name", ["wheel_base", "frame_id", "transform_tolerance", "vehicle.max_steer", "rate"])
def test_a_name_of_another_node_is_left_out_with_a_warning(name):
    values, warning = without_foreign({name: 1, "timeout": 3.0})
    assert values == {"timeout": 3.0}
    assert name in warning


@pytest.mark.parametrize("name", ["dimension", "smother.lag", "motion.anything", "noise_std", "lidar.noise_std", "lag"])
def test_a_misspelling_of_ours_stays_to_be_refused(name):
    assert without_foreign({name: 1}) == ({name: 1}, "")
