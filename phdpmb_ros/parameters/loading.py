"""Parameter values from the node's YAML file, and from `name=value` on a command line.

YAML is read as text, and the schema gives each value its type: YAML 1.1 takes `1e-4` for a word and the class `no`
for a truth value.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import yaml

from phdpmb_ros.datatypes.text import read_text
from phdpmb_ros.errors import InputError
from phdpmb_ros.parameters.headings import ANY_NODE, choose_headings
from phdpmb_ros.parameters.names import find_setting
from phdpmb_ros.parameters.validation import convert, is_ros_name

_BLOCK = "ros__parameters"
_MAX_ENTRIES = 100_000
_Path = tuple[str, ...]


def read_parameter_file(path: str | Path) -> dict[str, Any]:
    """The file's values by dotted name. It may be for any node name, a wildcard, or have no node's heading."""
    return {name: value for name, value in read_for_node(path, "/tracker").items() if not is_ros_name(name)}


def read_for_node(path: str | Path, node_name: str, exactly: bool = False) -> dict[str, Any]:
    """For a node of this full name; unless `exactly`, a tracker of another name will do.

    ROS's own parameters, such as `use_sim_time`, are kept as text.
    """
    text = read_text(path)
    if not text.content.strip():
        raise InputError(f"{path} is empty")
    try:
        documents = yaml.compose_all(_plain_spaces(text.content), yaml.SafeLoader)
        entries = [entry for document in documents for entry in _entries(document, ())]
        values: dict[str, Any] = {}
        for block in _tracker_blocks(entries, node_name, exactly):
            values.update({name: _checked(name, node, text.guessed) for name, node in block.items()})
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = "; indent with spaces, not tabs" if "'\\t'" in str(error.problem) else ""
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}{hint}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    return values


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """The name and the value of `name=value`, or of ROS's `name:=value`. A list's brackets are optional."""
    name, equals, text = assignment.partition("=")
    name, text = name.strip().removesuffix(":"), text.strip()
    if not (name and equals):
        raise InputError(f"--set needs name=value, not {assignment!r}")
    setting = find_setting(name)
    if setting is None:
        return name, text
    parts = text.removeprefix("[").removesuffix("]").split(",") if setting.is_list else [text]
    words = [part.strip().strip("'\"") for part in parts]
    return name, _listed(convert(name, words if setting.is_list else words[0], setting))


def _plain_spaces(text: str) -> str:
    """Text pasted from a web page has no-break spaces, and PyYAML refuses a trailing tab."""
    return "\n".join(line.rstrip() for line in text.replace("\xa0", " ").split("\n")) + "\n"


def _entries(node: yaml.Node, path: _Path) -> list[tuple[_Path, yaml.Node]]:
    if not isinstance(node, yaml.MappingNode):
        if not path and not _is_null(node):
            raise InputError(f"line {node.start_mark.line + 1}: expected `name: value`")
        return [(path, node)] if path else []
    entries = [entry for key, value in _pairs(node).items() for entry in _entries(value, (*path, key))]
    # Aliases of aliases can unfold a few lines into billions of entries.
    if len(entries) > _MAX_ENTRIES:
        raise InputError(f"line {node.start_mark.line + 1}: more than {_MAX_ENTRIES:,} parameters")
    return entries


def _pairs(node: yaml.MappingNode) -> dict[str, yaml.Node]:
    merged: dict[str, yaml.Node] = {}
    own: dict[str, yaml.Node] = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"line {key.start_mark.line + 1}: a name must be plain text")
        if key.value == "<<" and isinstance(value, yaml.MappingNode):
            merged.update(_pairs(value))
        elif key.value not in own:
            own[key.value] = value
        elif isinstance(value, yaml.MappingNode) and isinstance(own[key.value], yaml.MappingNode):
            own[key.value] = yaml.MappingNode(value.tag, own[key.value].value + value.value, value.start_mark)
        else:
            raise InputError(f"line {key.start_mark.line + 1}: `{key.value}` is set twice")
    return {**merged, **own}


def _tracker_blocks(
    entries: list[tuple[_Path, yaml.Node]], node_name: str, exactly: bool
) -> list[dict[str, yaml.Node]]:
    """The blocks that are meant for the tracker, with the one that has the last word last."""
    blocks: dict[str, dict[str, yaml.Node]] = {}
    for path, node in entries:
        start = path.index(_BLOCK) + 1 if _BLOCK in path else 0
        name, owner = ".".join(path[start:]), _heading(path[: start - 1]) if start else ANY_NODE
        if not start and any(part.startswith("/") or part == "ros_parameters" for part in path):
            raise InputError(f"line {node.start_mark.line + 1}: a node's name must be followed by `{_BLOCK}:`")
        if name in blocks.get(owner, ()):
            raise InputError(f"line {node.start_mark.line + 1}: `{name}` is set twice")
        if name:
            blocks.setdefault(owner, {})[name] = node
    own = {owner: [name for name in block if not is_ros_name(name)] for owner, block in blocks.items()}
    return [blocks[owner] for owner in choose_headings(own, node_name, exactly)]


def _heading(keys: _Path) -> str:
    return "/" + "/".join(part for key in keys for part in key.split("/") if part) if keys else ANY_NODE


def _checked(name: str, node: yaml.Node, guessed_encoding: bool) -> Any:
    line = node.start_mark.line + 1
    elements = node.value if isinstance(node, yaml.SequenceNode) else [node]
    if not all(isinstance(element, yaml.ScalarNode) for element in elements):
        raise InputError(f"line {line}: `{name}` must be a value or a flat list")
    if guessed_encoding and not all(element.value.isascii() for element in elements):
        raise InputError(f"line {line}: the encoding of `{name}` is unknown; save the file as UTF-8")
    words = [element.value for element in elements]
    value = words if isinstance(node, yaml.SequenceNode) else None if _is_null(node) else node.value
    setting = find_setting(name)
    try:
        return _listed(convert(name, value, setting)) if setting else value
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None


def _is_null(node: yaml.Node) -> bool:
    return bool(node.tag.endswith(":null"))


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value
