"""The rows of a CSV file that give angles, a range or both in place of x and y."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.files.tables.table import Table

POLAR_COLUMNS = ("azimuth", "elevation", "range")


class PolarRows(NamedTuple):
    used: np.ndarray
    """Which rows of the table."""
    positions: np.ndarray
    """Of those. A bearing's is its direction, and a range alone lies along x."""
    models: list[str]
    """By sensor: see `Scan.model`."""


def read_polar_rows(table: Table, sensors: np.ndarray, names: list[str]) -> PolarRows:
    """Among a sensor's positions, a row that gives less is an empty scan, whose extra columns mean something else."""
    if not any(name in table for name in POLAR_COLUMNS):
        return PolarRows(np.zeros(len(table), bool), np.zeros((0, 3)), [""] * len(names))
    azimuths, elevations, ranges = table.numbers(*POLAR_COLUMNS).T
    has_azimuth, has_range = ~np.isnan(azimuths), ~np.isnan(ranges)
    is_filled, used, models = has_azimuth | has_range | ~np.isnan(elevations), has_azimuth & has_range, []
    for number, name in enumerate(names):
        own = sensors == number
        lacking = own & is_filled & ~used
        if (own & ~table.unplaced).any():
            models.append("")
            if lacking.any():
                table.warnings.append(
                    f"{table.path}, line {table.lines[lacking.argmax()]}: `{name}` gives positions, so rows with no x "
                    "and y, and not both `azimuth` and `range`, are read as empty scans. Give bearings a sensor of "
                    "their own."
                )
        elif (own & used).any():
            table.refuse(lacking, f"other rows of `{name}` have both `azimuth` and `range`, and this one does not")
            models.append("polar")
        else:
            column, is_given = ("azimuth", has_azimuth) if (own & has_azimuth).any() else ("range", has_range)
            table.refuse(lacking & ~is_given, f"the row has no x and y and no `{column}`, which a detection needs")
            used |= lacking
            models.append({"azimuth": "bearing", "range": "range"}[column] * bool(lacking.any()))
    table.refuse(used & (ranges < 0), "the range is negative")
    azimuths, elevations = (np.where(np.isnan(each), 0.0, each)[used] for each in (azimuths, elevations))
    with np.errstate(invalid="ignore"):  # What is not finite is counted by the tracker.
        level = np.cos(elevations)
        directions = np.column_stack([level * np.cos(azimuths), level * np.sin(azimuths), np.sin(elevations)])
        return PolarRows(used, directions * np.where(has_range, ranges, 1.0)[used, None], models)
