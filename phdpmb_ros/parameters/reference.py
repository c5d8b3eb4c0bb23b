"""The reference of parameters in the manual. `python -m phdpmb_ros.parameters.reference PAGE` brings it up to date."""

from __future__ import annotations

import json
import sys
from pathlib import Path

from phdpmb_ros.parameters.names import GENERAL, PER_SENSOR, Setting
from phdpmb_ros.parameters.validation import describe_range

MARKER = "<!-- The rest is generated: python -m phdpmb_ros.parameters.reference docs/parameters.md -->"


def with_current_reference(page: str) -> str:
    introduction = page.partition(MARKER)[0]
    return f"{introduction}{MARKER}\n\n### General\n\n{_table(GENERAL)}\n### For each sensor\n\n{_table(PER_SENSOR)}"


def _table(settings: dict[str, Setting]) -> str:
    rows = [["Name", "Default", "Range", "Live", "Meaning"], ["---"] * 5]
    for name, setting in settings.items():
        default = f"{setting.default:g}" if isinstance(setting.default, float) else json.dumps(setting.default)
        live = "yes" if setting.rule.live else "no"
        rows.append([f"`{name}`", f"`{default}`", describe_range(setting), live, setting.rule.meaning])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_current_reference(path.read_text("utf-8")), "utf-8")
