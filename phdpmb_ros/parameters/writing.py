"""Values as the node's YAML file."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import Any

import yaml


def as_parameter_file(values: Mapping[str, Any]) -> str:
    """`values` are by dotted name. The text suits a node of any name."""
    nested: dict[str, Any] = {}
    for name, value in values.items():
        block, _, leaf = name.rpartition(".")
        # PyYAML writes a list that two names share as an alias, which ROS cannot read.
        (nested.setdefault(block, {}) if block else nested)[leaf] = copy(value)
    return yaml.safe_dump({"/**": {"ros__parameters": nested}}, sort_keys=False, default_flow_style=None, width=120)
