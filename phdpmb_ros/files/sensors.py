"""The sensors of a CSV file or of several topics, where the parameters name none."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from phdpmb_ros.errors import InputError
from phdpmb_ros.files.bags.kinds import is_bag
from phdpmb_ros.files.tables.polar_rows import POLAR_COLUMNS
from phdpmb_ros.files.tables.table import Table
from phdpmb_ros.parameters.names import GENERAL

_DEFAULT = "sensor"
_MOST_SENSORS = 64
_HEADER_BYTES = 1 << 16


def with_sensors(values: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
    """The values for these sensors. Each starts from what is given for `sensor`."""
    shared = {name.removeprefix(_DEFAULT): value for name, value in values.items() if name.startswith(f"{_DEFAULT}.")}
    own = {name: value for name, value in values.items() if not name.startswith(f"{_DEFAULT}.")}
    return {**{sensor + leaf: value for sensor in names for leaf, value in shared.items()}, **own, "sensors": names}


def with_topics(values: Mapping[str, Any], topics: list[str]) -> dict[str, Any]:
    """A sensor for each topic: those in `sensors`, in their order, or else named after the topics."""
    names = values.get("sensors")
    if names is None or list(names) == [_DEFAULT]:
        names = [re.sub("[^A-Za-z0-9]+", "_", topic).strip("_") for topic in topics]
        taken = {name.partition(".")[0] for name in GENERAL}
        names = [
            name if name[:1].isalpha() and name not in taken and names.count(name) == 1 else f"sensor{place}_{name}"
            for place, name in enumerate(names, 1)
        ]
        values = with_sensors(values, names)
    if len(names) != len(topics):
        raise InputError(f"--topic is given {len(topics)} times, and `sensors` is [{', '.join(names)}]")
    return {**values, **{f"{name}.topic": topic for name, topic in zip(names, topics)}}


def with_sensors_of(values: Mapping[str, Any], inputs: Iterable[str | Path]) -> dict[str, Any]:
    """With the names in the inputs' `sensor` columns, unless `sensors` is given. One name alone needs no parameter."""
    if "sensors" in values:
        return dict(values)
    names = list(dict.fromkeys(name for path in inputs for name in _sensors_in(Path(path))))
    if len(names) > _MOST_SENSORS:
        raise InputError(f"the column `sensor` has {len(names):,} names. Rename it if it does not name sensors")
    is_addressed = any(name.partition(".")[0] in names for name in values if not name.startswith(f"{_DEFAULT}."))
    return with_sensors(values, names) if len(names) > 1 or is_addressed else dict(values)


def _sensors_in(path: Path) -> list[str]:
    """A file that cannot be read has none. It is refused where it is tracked, so that it stops no other."""
    with suppress(InputError, OSError):
        if path.is_file() and not is_bag(path):
            with path.open("rb") as file:
                if b"sensor" not in file.read(_HEADER_BYTES).replace(b"\0", b"").lower():
                    return []
            table = Table(path, ("t", "x", "y"), ("sensor",), POLAR_COLUMNS)
            return [name for name in table.names("sensor")[0] if name] if "sensor" in table else []
    return []
