"""A split tracker with the models for real scenes, whose two halves are joined directly."""

import numpy as np
from node_rig import NEVER, Rig
from numpy.testing import assert_array_equal

from phdpmb_ros import build_parameters, track
from phdpmb_ros.datatypes.message_types import MARKER_ARRAY, MOVING_SET, OCCUPANCY_GRID, POSE_ARRAY
from phdpmb_ros.evaluation.scenarios import CLUTTER, park


def test_a_split_tracker_has_the_models_and_shows_who_moves_and_where_the_clutter_is(graph):
    scene, values = park(1, scans=80), {**park(1).parameters, "timeout": NEVER}
    graph.start_node(values, "--only", "filter")
    rig = Rig(graph, graph.start_node(values, "--only", "smoother"), "/smoother")
    flags, markers = (
        graph.collect(MOVING_SET, "/smoother/objects_moving"),
        graph.collect(MARKER_ARRAY, "/smoother/markers"),
    )
    grids = graph.collect(OCCUPANCY_GRID, "/filter/clutter_sensor")
    rig.await_log("/filter/pmb_extended")
    rig.send_in_step(graph.advertise(POSE_ARRAY, "/detections"), scene.scans)
    grids.clear()
    graph.spin_until(lambda: grids and flags[-1].header == rig.objects[-1].header)

    assert sorted([*flags[-1].moving_ids, *flags[-1].still_ids]) == sorted(rig.objects[-1].ids)
    assert len(flags[-1].still_ids) >= 5
    assert len(flags[-1].moving_ids) >= 3
    drawn = {(marker.ns, marker.id) for marker in markers[-1].markers if marker.action == 0}
    assert sum(("still", i) in drawn and ("labels", i) not in drawn for i in flags[-1].still_ids) >= 5

    info, false = grids[-1].info, np.vstack([s.positions[o == CLUTTER] for s, o in zip(scene.scans, scene.origins)])
    row, column = divmod(int(np.argmax(grids[-1].data)), info.width)
    thickest = np.array([info.origin.position.x, info.origin.position.y]) + info.resolution * np.array(
        [column + 0.5, row + 0.5]
    )
    assert np.linalg.norm(thickest - np.median(false, axis=0)) < 1.5

    assert rig.set("timeout", 0.1).successful
    rig.await_final(scene.scans[-1].stamp)
    states = rig.final_states()
    assert_array_equal(
        states[np.lexsort((states.stamps, states.ids))].positions,
        track(scene.scans, build_parameters(values)).positions,
    )
