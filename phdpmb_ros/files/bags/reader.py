"""The topics and raw messages of a bag of any kind, whole or damaged."""

from __future__ import annotations

import re
import shutil
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bags.bag_file import BagFile
from phdpmb_ros.files.bags.kinds import ZSTD_SIGNATURE, has_bag_suffix, storage_kind
from phdpmb_ros.files.bags.records import Message
from phdpmb_ros.files.bags.typestores import Decoder, current_name
from phdpmb_ros.files.bags.unpacking import decompress, decompress_file


class Bag:
    """A folder, or a lone MCAP, SQLite or ROS 1 file. Use it in a `with` block."""

    def __init__(self, *paths: str | Path) -> None:
        """Several are the parts of one recording, in any order."""
        self._paths = [Path(path).parent if Path(path).name == "metadata.yaml" else Path(path) for path in paths]
        self.path = self._paths[0]
        self.topics: dict[str, str] = {}
        """The type of each topic that has messages."""
        self.counts: Counter[str] = Counter()
        self._parts: list[BagFile] = []
        self._faults: list[str] = []
        self._decoders: dict[str, Decoder] = {}
        self._resources = ExitStack()

    def __enter__(self) -> Bag:
        with ExitStack() as resources:
            for file in [file for path in self._paths for file in self._files(path)]:
                self._open(file, resources)
            if len(self._paths) > 1:
                self._parts.sort(key=_first_time)
            for part in self._parts:
                self.counts += part.counts
                self.topics.update({name: current_name(part.topics[name].message_type) for name in +part.counts})
            if not self.topics:
                raise InputError(f"{self.path} has no messages that can be read. {self.damage}".strip())
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def damage(self) -> str:
        """What could not be read so far; empty if all could."""
        return " ".join([*self._faults, *(part.damage for part in self._parts if part.damage)])

    def is_ros1(self, topic: str) -> bool:
        return self._first_with(topic).kind == "ros1"

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        """In the order in which they were recorded."""
        for part in self._parts:
            for message in part.messages(topics):
                # CDR starts with a zero, so this is a bag whose messages are compressed one by one.
                if part.kind != "ros1" and message.data.startswith(ZSTD_SIGNATURE):
                    with suppress(Exception):
                        message = message._replace(data=decompress(message.data, "zstd"))
                yield message

    def deserialize(self, topic: str, data: bytes) -> Any:
        """Raises `InputError` if the data does not match its definition."""
        return self._decoder(topic).deserialize(data)

    def to_cdr(self, topic: str, data: bytes) -> bytes:
        """What a ROS 2 publisher of `topics[topic]` would send."""
        return self._decoder(topic).to_cdr(data)

    def _first_with(self, topic: str) -> BagFile:
        return next(part for part in self._parts if topic in part.topics)

    def _decoder(self, topic: str) -> Decoder:
        if topic not in self._decoders:
            self._decoders[topic] = Decoder(self._first_with(topic).topics[topic], self.is_ros1(topic))
        return self._decoders[topic]

    def _files(self, path: Path) -> list[Path]:
        if not path.is_dir():
            return [path]
        # The metadata is written last, so a recorder that was killed leaves none, or one that lacks the last file.
        found = {file.name: file for file in path.iterdir() if has_bag_suffix(file) and file.is_file()}
        if not found:
            raise InputError(f"{path} is a folder with no .mcap, .db3 or .bag file in it")
        listed = _listed_files(path / "metadata.yaml")
        self._faults += [
            f"{name} is missing." for name in listed if not {name, name.removesuffix(".zstd")} & found.keys()
        ]
        names = [
            name for name in found if name.removesuffix(".zstd") == name or name.removesuffix(".zstd") not in found
        ]
        return [found[name] for name in sorted(names, key=_natural_order)]

    def _open(self, file: Path, resources: ExitStack) -> None:
        kind, path = storage_kind(file), file
        if kind == "zstd":
            path = _scratch(resources) / file.stem
            try:
                decompress_file(file, path)
            except OSError:
                raise
            except Exception:
                self._faults.append(f"{file.name} could not be unpacked to its end.")
            kind = storage_kind(path)
        elif Path(f"{file}-wal").exists():
            path = _scratch(resources) / file.name
            for suffix in ("", "-wal"):
                shutil.copyfile(f"{file}{suffix}", f"{path}{suffix}")
        if kind in (None, "zstd"):
            self._faults.append(f"{file.name} is empty, or is not an MCAP, SQLite or ROS 1 file.")
        else:
            self._parts.append(BagFile(file.name, path, str(kind), resources))


def _first_time(part: BagFile) -> int:
    return next((message.time for message in part.messages(part.topics)), 0)


def _scratch(resources: ExitStack) -> Path:
    return Path(resources.enter_context(TemporaryDirectory(prefix="phdpmb-")))


def _listed_files(metadata: Path) -> list[str]:
    try:
        paths = yaml.safe_load(metadata.read_bytes())["rosbag2_bagfile_information"]["relative_file_paths"]
        return [Path(path).name for path in paths]
    except (OSError, yaml.YAMLError, KeyError, TypeError):
        return []


def _natural_order(name: str) -> list[str]:
    """`run_9` comes before `run_10`."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
