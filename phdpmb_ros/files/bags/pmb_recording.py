"""A bag of a filter's `~/pmb` as posteriors, to be smoothed later or elsewhere."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from phdpmb_ros.datatypes.drops import Drops
from phdpmb_ros.datatypes.message_types import PMB
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bags.reader import Bag
from phdpmb_ros.filtering.posterior import PmbPosterior
from phdpmb_ros.messages.extended_pmb import WITHOUT_MODELS, any_posterior_from


class PmbRecording:
    in_pixels = False

    def __init__(self, bag: Bag, topic: str) -> None:
        self._bag, self._topic = bag, topic
        self.frame = ""
        self.drops: Drops = Counter()
        self.models: dict[str, str] = {}
        self.notes = [WITHOUT_MODELS] * (bag.topics[topic] == PMB)
        self.progress = 0.0
        self.time = 0

    @property
    def warnings(self) -> list[str]:
        return [self._bag.damage] if self._bag.damage else []

    def __iter__(self) -> Iterator[PmbPosterior]:
        for count, (topic, time, data) in enumerate(self._bag.messages([self._topic]), 1):
            self.time, self.progress = time, min(count / self._bag.counts[topic], 1.0)
            try:
                posterior = any_posterior_from(self._bag.deserialize(topic, data))
                self.frame = posterior.frame
            except InputError:
                self.drops[topic, "unreadable"] += 1
            else:
                yield posterior
