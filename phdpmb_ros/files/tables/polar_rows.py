"""The rows of a CSV file that give angles, and perhaps a range, in place of x and y."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from phdpmb_ros.datatypes.sightings import BEARINGS_ALONE
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.tables.table import Table

POLAR_COLUMNS = ("azimuth", "elevation", "range")


class PolarRows(NamedTuple):
    used: np.ndarray
    """Which rows of the table."""
    positions: np.ndarray
    """Of those. A bearing's is its direction."""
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
            table.refuse(lacking & ~has_azimuth, "the row has no x and y and no `azimuth`, which a detection needs")
            used |= lacking
            models.append("bearing" * bool(lacking.any()))
    table.refuse(used & (ranges < 0), "the range is negative")
    if "bearing" in models and models.count("bearing") == len(names):
        raise InputError(f"{table.path} has only bearings. {BEARINGS_ALONE}")
    azimuths, elevations = azimuths[used], np.where(np.isnan(elevations), 0.0, elevations)[used]
    with np.errstate(invalid="ignore"):  # What is not finite is counted by the tracker.
        level = np.cos(elevations)
        directions = np.column_stack([level * np.cos(azimuths), level * np.sin(azimuths), np.sin(elevations)])
        return PolarRows(used, directions * np.where(has_range, ranges, 1.0)[used, None], models)
