"""What every picture shares: the figure, users' text, and saving."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from phdpmb_ros.errors import InputError
from phdpmb_ros.files.output import atomic_output

STILL_SUFFIXES = (".png", ".svg", ".pdf")


def new_figure(width: float, height: float, dpi: int = 110) -> Figure:
    """Sizes are in inches."""
    figure = Figure(figsize=(width, height), dpi=dpi, constrained_layout=True)
    FigureCanvasAgg(figure)
    return figure


def literal(text: str) -> str:
    """Text that Matplotlib shows as it is, and does not take for a formula."""
    return "".join(letter if letter.isprintable() else " " for letter in text).replace("$", r"\$")


@contextmanager
def any_script() -> Iterator[None]:
    """A title in a script that the font lacks is drawn as boxes, which needs no warning for each letter."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def save(figure: Figure, path: str | Path) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in STILL_SUFFIXES:
        raise InputError(f"{path}: a picture's name must end in {', '.join(STILL_SUFFIXES)}")
    with atomic_output(path) as scratch, any_script():
        figure.savefig(scratch, format=suffix[1:])
