"""One file of a bag, read by its index if it has one, and otherwise salvaged."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2

from phdpmb_ros.datatypes.stamps import format_stamp
from phdpmb_ros.files.bags.kinds import upsets_sqlite
from phdpmb_ros.files.bags.records import Message, Topic
from phdpmb_ros.files.bags.salvage import salvage


class BagFile:
    """Damage makes a reader raise anything at all, so each failure is taken as the file's end."""

    def __init__(self, name: str, path: Path, kind: str, resources: ExitStack) -> None:
        self.name, self.kind, self._path = name, kind, path
        self.topics: dict[str, Topic] = {}
        self.counts: Counter[str] = Counter()
        self.damage = ""
        self._reader: Any = None
        # `rosbags` would not see what is only in SQLite's write-ahead log.
        if kind != "sqlite" or not (Path(f"{path}-wal").exists() or upsets_sqlite(path)):
            with suppress(Exception):
                self._reader = resources.enter_context((rosbag1 if kind == "ros1" else rosbag2).Reader(path))
        if self._reader is None:
            self._survey()
            return
        for connection in self._reader.connections:
            self.topics[connection.topic] = Topic(connection.topic, connection.msgtype, connection.msgdef.data)
            self.counts[connection.topic] += connection.msgcount

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        count, time = 0, None
        try:
            for message in self._indexed(topics) if self._reader else salvage(self._path, self.kind):
                if isinstance(message, Message) and message.topic in topics:
                    count, time = count + 1, message.time
                    yield message
        except Exception:
            self._note_damage(count, time)

    def _indexed(self, topics: Collection[str]) -> Iterator[Message]:
        if connections := [connection for connection in self._reader.connections if connection.topic in topics]:
            for connection, time, data in self._reader.messages(connections):
                yield Message(connection.topic, time, bytes(data))

    def _survey(self) -> None:
        time = None
        try:
            for record in salvage(self._path, self.kind):
                if isinstance(record, Topic):
                    self.topics[record.name] = record
                else:
                    self.counts[record.topic] += 1
                    time = record.time
        except Exception:
            self._note_damage(sum(self.counts.values()), time)

    def _note_damage(self, count: int, time: int | None) -> None:
        reach = "before its first message" if time is None else f"after {count:,} messages, at {format_stamp(time)} s"
        self.damage = self.damage or f"{self.name} is cut short or damaged: reading stopped {reach}."
