"""Values as the node's YAML file, which suits a node of any name."""

from __future__ import annotations

import atexit
import json
import os
import re
import tempfile
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

_KEYWORDS = ("yes", "no", "on", "off", "true", "false", "null")


class Comments(NamedTuple):
    above: str
    beside: str


def as_parameter_file(
    values: Mapping[str, Any], heading: Sequence[str] = (), comments: Mapping[str, Comments] | None = None
) -> str:
    """`values` and `comments` are by dotted name."""
    blocks: dict[str, list[str]] = {"": []}
    for name, value in values.items():
        # ROS cannot give a type to an empty list, and that is each list's default.
        if value != []:
            block, _, leaf = name.rpartition(".")
            entry, notes = f"{leaf}: {_spell(value)}", (comments or {}).get(name)
            blocks.setdefault(block, []).extend(
                [f"# {notes.above}", f"{entry}  # {notes.beside}"] if notes else [entry]
            )
    lines = [*(f"# {_printable(line)}".rstrip() for line in heading), "/**:", "  ros__parameters:"]
    for block, entries in blocks.items():
        if block:
            plain = re.fullmatch(r"[a-zA-Z]\w+", block) and block.lower() not in _KEYWORDS
            lines.append(f"    {block if plain else _spell(block)}:")
        lines += [" " * (6 if block else 4) + entry for entry in entries]
    return "\n".join(lines) + "\n"


def temporary_parameter_file(values: Mapping[str, Any]) -> str:
    """The path of a file that lasts as long as this program."""
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix="phdpmb_", suffix=".yaml", delete=False) as file:
        file.write(as_parameter_file(values))
    atexit.register(os.remove, file.name)
    return file.name


def _spell(value: Any) -> str:
    """So that ROS and any YAML reader give it the same type: text is quoted, and a float has its point."""
    if isinstance(value, list):
        return f"[{', '.join(map(_spell, value))}]"
    if isinstance(value, float):
        digits = repr(float(value))
        return digits if "." in digits else digits.replace("e", ".0e")
    return _printable(json.dumps(value, ensure_ascii=False))


def _printable(text: str) -> str:
    """A line break in a file's name must not end a comment."""
    return "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in text)
