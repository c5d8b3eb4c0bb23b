from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

from phdpmb_ros.datatypes.estimates import ObjectSet, States, TrajectorySet
from phdpmb_ros.messages import MarkerPainter, definitions, object_set_fields, to_typestore, trajectory_set_fields
from phdpmb_ros.messages.estimates import final_states_of
from phdpmb_ros.messages.markers import NAMESPACES, TRAIL_STATES
from phdpmb_ros.messages.shapes import colour_of
from phdpmb_ros.models.sensors.sightlines import Sightlines
from phdpmb_ros.parameters import Parameters

STEP = 100_000_000
ORIGIN = np.array([500_000.0, 5_400_000.0, 0.0])
LIVES = {1: range(300), 2: range(20, 40), 3: range(50, 51), 2**31 + 7: range(60, 90)}
STORE = get_typestore(Stores.ROS2_JAZZY)
for name, text in definitions().items():
    STORE.register(get_types_from_msg(text, name))
Marker = STORE.types["visualization_msgs/msg/Marker"]


def over_the_wire(type_name, fields):
    return STORE.deserialize_cdr(STORE.serialize_cdr(to_typestore(STORE, type_name, fields), type_name), type_name)


def result_at(now, dimensions):
    """A pass at a lag of five scans. Object 1 moves and has a flat box; the others stand still."""
    rows = [(identity, step) for identity, life in LIVES.items() for step in life if now - 6 < step <= now]
    ids, steps = np.array(rows).T
    moving = (ids == 1)[:, None]
    root = np.random.default_rng(now).normal(size=(len(rows), 2 * dimensions, 2 * dimensions))
    states = States(
        ids=ids,
        stamps=steps * STEP,
        positions=ORIGIN + moving * np.outer(steps, [0.1, 0, 0]),
        velocities=moving * np.array([1.0, 0, 0]),
        covariances=root @ root.transpose(0, 2, 1),
        yaws=np.full(len(rows), 0.4),
        detections=steps[:, None],
        existence=np.full(len(rows), 0.75),
        classes=np.where(ids == 1, "Fußgänger\n", "").astype(object),
        sizes=moving * np.array([4.0, 2.0, 0.0]),
    )
    alive = np.array([now in LIVES[identity] for identity in ids])
    return TrajectorySet(now * STEP, 0, (now - 6) * STEP, (now - 5) * STEP, ("sensor",), states, alive)


@pytest.fixture(scope="module", params=[2, 3])
def film(request):
    """For each pass: its result, its markers, and what RViz would then show."""
    painter, shown, frames = MarkerPainter(Parameters()), {("stale", 0): None}, []
    for now in range(130):
        scan = SimpleNamespace(
            sensor="sensor",
            positions=ORIGIN + np.eye(3)[: now % 3],
            outline=lambda: np.eye(3),
            sightlines=lambda reach: Sightlines(np.eye(3)[None, :2], np.eye(3)) if len(frames) % 2 else None,
            foreground=ORIGIN + np.eye(3)[: now % 2],
        )
        result = result_at(now, request.param)
        markers = over_the_wire("visualization_msgs/msg/MarkerArray", painter.draw(result, "utm", [scan])).markers
        for marker in markers:
            if marker.action == Marker.DELETEALL:
                shown.clear()
            elif marker.action == Marker.DELETE:
                del shown[marker.ns, marker.id]
            else:
                shown[marker.ns, marker.id] = marker
        frames.append((result, markers, dict(shown)))
    return frames


def numbers(part):
    return np.array([value for name, value in vars(part).items() if not name.startswith("_")])


def points_of(marker):
    return numbers(marker.pose.position) + np.array([numbers(point) for point in marker.points])


def test_rviz_would_reject_no_marker(film):
    for _, markers, _ in film:
        assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
        for marker in markers:
            parts = [marker.pose.position, marker.scale, marker.color, *marker.points]
            assert np.isfinite(np.concatenate(list(map(numbers, parts)))).all()
            assert np.linalg.norm(numbers(marker.pose.orientation)) == pytest.approx(1)
            assert marker.header.frame_id == "utm"
            if marker.action == Marker.ADD:
                needed = {Marker.LINE_STRIP: "x", Marker.POINTS: "xy", Marker.ARROW: "xy", Marker.TEXT_VIEW_FACING: "z"}
                needed[Marker.LINE_LIST] = "x"
                assert marker.type != Marker.LINE_LIST or len(marker.points) % 2 == 0
                assert all(getattr(marker.scale, axis) > 0 for axis in needed.get(marker.type, "xyz"))
                assert len(marker.points) >= {Marker.LINE_STRIP: 2, Marker.ARROW: 2, Marker.POINTS: 1}.get(
                    marker.type, 0
                )
                assert marker.color.a > 0


def test_what_has_gone_is_deleted(film):
    assert {namespace for _, _, shown in film for namespace, _ in shown} == set(NAMESPACES) - {"still"}
    assert ("labels", 2) in film[39][2]
    assert ("labels", 2) not in film[40][2]
    assert ("final", 2) in film[60][2]
    assert ("final", 2) not in film[-1][2]
    assert ("detections", 0) not in film[30][2]


def test_the_provisional_trail_continues_the_final_one_in_a_lighter_shade(film):
    final, provisional = film[-1][2]["final", 1], film[-1][2]["provisional", 1]
    assert len(final.points) == TRAIL_STATES
    np.testing.assert_allclose(points_of(final)[-1] - ORIGIN, [12.4, 0, 0], atol=1e-6)
    np.testing.assert_allclose(points_of(provisional)[[0, -1], 0] - ORIGIN[0], [12.4, 12.9], atol=1e-6)
    assert max(abs(point.x) for point in final.points) < 20
    assert final.color == film[20][2]["final", 1].color != film[30][2]["final", 2].color
    assert numbers(provisional.color)[:3].sum() > numbers(final.color)[:3].sum()


def test_the_ellipse_is_the_95_percent_region(film):
    from scipy.stats import chi2

    for result, _, shown in film[:20]:
        marker, size = shown["ellipses", 1], result.states.covariances.shape[1] // 2
        axes = Rotation.from_quat(numbers(marker.pose.orientation)).as_matrix() * numbers(marker.scale) / 2
        expected = result.states.covariances[-1, :size, :size] * chi2.ppf(0.95, size)
        np.testing.assert_allclose((axes @ axes.T)[:size, :size], expected, atol=0.01)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_estimates_survive_the_wire(dimensions):
    result = result_at(65, dimensions)
    message = over_the_wire("phdpmb_ros/msg/TrajectorySet", trajectory_set_fields(result, "utm"))
    for name, column in vars(final_states_of(message)).items():
        np.testing.assert_array_equal(column, getattr(result.final_states(), name))
    states = result.states[result.states.stamps == result.stamp]
    objects = ObjectSet(result.stamp, 3, result.sensors, states, np.array([6.5, 0.5]), np.array([True, False]))
    message = over_the_wire("phdpmb_ros/msg/ObjectSet", object_set_fields(objects, "utm"))
    assert (message.ids.tolist(), message.coasting.tolist()) == ([1, 2**31 + 7], [True, False])
    np.testing.assert_array_equal(message.covariances.reshape(states.covariances.shape), states.covariances)


def test_the_rviz_configuration_lists_each_namespace():
    configuration = yaml.safe_load((Path(__file__).parents[2] / "resource" / "tracker.rviz").read_text())
    display = configuration["Visualization Manager"]["Displays"][-1]
    assert set(display["Namespaces"]) == set(NAMESPACES)
    assert display["Topic"]["Value"] == "tracker/markers"


def test_a_label_sits_on_its_object(film):
    result, _, shown = film[-1]
    np.testing.assert_allclose(
        numbers(shown["labels", 1].pose.position)[:2], result.states.positions[-1, :2], rtol=1e-15
    )


def test_the_trail_of_one_who_has_left_fades(film):
    alphas = [shown["final", 2].color.a for _, _, shown in film[35:] if ("final", 2) in shown]
    assert alphas == sorted(alphas, reverse=True)
    assert (alphas[0], alphas[6] <= 0.5, alphas[-1] < 0.15) == (1, True, True)


def test_every_colour_can_be_read_on_the_default_background():
    def luminance(colour):
        colour = np.array(colour[:3])
        return np.where(colour < 0.04045, colour / 12.92, ((colour + 0.055) / 1.055) ** 2.4) @ [0.2126, 0.7152, 0.0722]

    darkest = min(luminance(colour_of(identity)) for identity in range(1000))
    assert (darkest + 0.05) / (luminance([48 / 255] * 3) + 0.05) > 4.5


def test_a_detection_is_a_thin_cross_that_hides_no_ellipse(film):
    cross = film[1][2]["detections", 0]
    assert cross.type == Marker.LINE_LIST
    assert cross.scale.x < Parameters().sensors["sensor"].noise_std / 10
    np.testing.assert_allclose(points_of(cross).mean(axis=0) - ORIGIN, [1, 0, 0], atol=1e-6)
