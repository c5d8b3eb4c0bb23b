"""What a bag holds, whichever way it is stored."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple


class Topic(NamedTuple):
    name: str
    message_type: str
    definition: str


class Message(NamedTuple):
    topic: str
    time: int
    data: bytes


Records = Iterator[Topic | Message]

# A damaged length must not become a request for that much memory.
LONGEST_RECORD = 1 << 30
