import numpy as np
import pytest
from node_rig import NEVER, START, STEP, Rig, publish, start

from phdpmb_ros.datatypes.message_types import DETECTIONS_3D, EMBEDDINGS, TAG_SET
from phdpmb_ros.datatypes.scan import Scan
from phdpmb_ros.messages.detections import embeddings_fields, scan_fields

NAMES = np.array(["Zoë", "=1+1", "stranger"])


@pytest.mark.parametrize("name", ["looks", "tags"])
def test_two_who_leave_get_their_ids_back_and_a_stranger_a_new_one(graph, name):
    values = {"timeout": NEVER, "transform_timeout": 30.0, "motion.noise": 0.3, "sensor.noise_std": 0.05}
    values |= {"sensor.use_tags": True} if name == "tags" else {"sensor.embedding_topic": "looks"}
    rig, random = Rig(graph, start(graph, name, values), f"/{name}/tracker"), np.random.default_rng(0)
    tags = graph.collect(TAG_SET, f"/{name}/tracker/objects_tags")
    boxes, looks = graph.advertise(DETECTIONS_3D, f"/{name}/detections"), random.normal(size=(3, 16))
    beside = graph.advertise(EMBEDDINGS, "/looks/looks") if name == "looks" else None
    for step in range(140):
        who = [0, 1] if step < 55 else [] if step < 105 else [2, 1, 0]
        points = np.reshape(
            [(1 + 0.1 * min(step, 140 - step), 3.0 * lane + (step > 55), 0) for lane in range(len(who))], (-1, 3)
        )
        scan = Scan(START + step * STEP, points, embeddings=random.normal(looks[who], 0.4), tags=NAMES[who].tolist())
        publish(boxes, scan_fields(DETECTIONS_3D, scan, "odom"))
        if beside:
            publish(beside, embeddings_fields(scan, "odom"))
        rig.await_scan(scan.stamp)
        rig.await_pass(scan.stamp - 3 * STEP, START)
    now = list(rig.objects[-1].ids)
    states = rig.conclude(scan.stamp)
    before, after = (states[states.stamps == START + step * STEP] for step in (50, 135))
    before, after = (each.ids[np.argsort(each.positions[:, 1])].tolist() for each in (before, after))
    assert after[:0:-1] == before
    assert after[0] not in before
    assert sorted(now) == sorted(after)
    assert "dropped" not in rig.child.log
    named = [dict(zip(each.ids, each.tags)) for each in tags if each.tags]
    assert named[-1:] == [dict(zip(after, NAMES[::-1]))] * (name == "tags")
