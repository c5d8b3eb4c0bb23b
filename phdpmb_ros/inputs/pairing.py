"""Joins a detector's messages to the embeddings that come beside them, by their stamps."""

from __future__ import annotations

from collections import defaultdict, deque
from dataclasses import replace
from typing import Any

import numpy as np

from phdpmb_ros.datatypes.returns import RawScan
from phdpmb_ros.datatypes.stamps import NANOSECONDS, nanoseconds_of
from phdpmb_ros.errors import InputError
from phdpmb_ros.inputs.events import Arrival
from phdpmb_ros.inputs.ledger import Ledger
from phdpmb_ros.parameters import Parameters

_MOST_HELD = 100
"""Messages of either kind, for each sensor."""


class Pairing:
    """After one wait in vain, scans go on at once until embeddings come again."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._scans: dict[str, deque[Arrival]] = defaultdict(deque)
        self._tables: dict[str, dict[int, np.ndarray]] = defaultdict(dict)
        self._silent: set[str] = set()

    @property
    def waiting(self) -> int:
        return sum(map(len, self._scans.values()))

    def add(self, arrival: Arrival, parameters: Parameters) -> list[Arrival]:
        if not parameters.sensors[arrival.scan.sensor].embedding_topic or isinstance(arrival.scan, RawScan):
            return [arrival]
        self._scans[arrival.scan.sensor].append(arrival)
        return self.release(arrival.time, parameters)

    def add_embeddings(self, sensor: str, message: Any) -> None:
        values, length, tables = np.asarray(message.values, np.float32), int(message.length), self._tables[sensor]
        if len(values) and (not length or len(values) % length):
            raise InputError(f"its {len(values)} values are no multiple of its length, {length}")
        if not (stamp := nanoseconds_of(message.header.stamp)):
            raise InputError("its stamp is zero, which does not say whose it is")
        tables[stamp] = values.reshape(-1, max(length, 1))
        if len(tables) > _MOST_HELD:
            del tables[next(iter(tables))]
        self._silent.discard(sensor)

    def release(self, now: int | None, parameters: Parameters) -> list[Arrival]:
        """With no `now`, all."""
        released = []
        for sensor, scans in self._scans.items():
            tables = self._tables[sensor]
            while scans:
                first = scans[0]
                is_overdue = now is None or abs(now - first.time) > parameters.transform_timeout * NANOSECONDS
                is_passed = any(each.stamp in tables for each in scans)
                if is_overdue and not is_passed and len(first.scan.positions):
                    self._silent.add(sensor)
                if len(first.scan.positions) and not (is_passed or sensor in self._silent or len(scans) > _MOST_HELD):
                    break
                released.append(self._paired(scans.popleft(), tables.pop(first.stamp, None)))
        return released

    def _paired(self, arrival: Arrival, table: np.ndarray | None) -> Arrival:
        scan = arrival.scan
        if table is not None and scan.indices is None and len(table) == len(scan.positions):
            return replace(arrival, scan=replace(scan, embeddings=table))
        if table is not None and scan.indices is not None and len(table) > np.max(scan.indices, initial=-1):
            return replace(arrival, scan=replace(scan, embeddings=table[scan.indices]))
        self._ledger.drop(scan.sensor, "no_embeddings", len(scan.positions))
        return arrival
