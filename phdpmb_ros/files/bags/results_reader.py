"""The final states in a bag of the tracker's output."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from phdpmb_ros.datatypes.estimates import States
from phdpmb_ros.datatypes.message_types import MOVING_SET, TRAJECTORY_SET
from phdpmb_ros.datatypes.tracks import Tracks
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bags.reader import Bag
from phdpmb_ros.messages.estimates import final_states_of


def read_result_bag(path: str | Path) -> Tracks:
    with Bag(path) as bag:
        topics = [name for name, kind in bag.topics.items() if kind == TRAJECTORY_SET]
        if len(topics) != 1:
            raise InputError(f"{path} has {len(topics)} topics of trajectories, and one is needed")
        beside = [name for name, kind in bag.topics.items() if (name, kind) == (f"{topics[0]}_moving", MOVING_SET)]
        tables, movers = [], set()
        for topic, _, data in bag.messages([*topics, *beside]):
            message = bag.deserialize(topic, data)
            if topic in beside:
                movers.update(message.moving_ids.tolist())
            else:
                tables.append(final_states_of(message))
        if bag.damage:
            raise InputError(f"{path}: {bag.damage}")
    states = States.concatenate(tables)
    states = states[np.lexsort((states.ids, states.stamps))]
    return Tracks(
        states.ids,
        states.stamps,
        states.positions,
        states.velocities,
        covariances=states.covariances[:, :2, :2],
        existence=states.existence,
        moving=np.isin(states.ids, list(movers)) if beside else None,
        sizes=states.sizes,
    )
