"""A CSV file's columns as arrays. Every reader of CSV goes through here."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from phdpmb_ros.datatypes.text import read_text
from phdpmb_ros.errors import InputError
from phdpmb_ros.files.tables.cells import NumberReader, read_name
from phdpmb_ros.files.tables.header import UNITS, Header, find_header
from phdpmb_ros.files.tables.stamps import TIME_UNITS, parse_stamps

_TEXT_COLUMNS = ("t", "id", "class", "sensor", "ignore", "tag")
# A Python string for each cell is twenty times the file's size, so they exist for one block at a time.
_BLOCK_CHARACTERS = 1 << 17
_BLOCK_ROWS = 4096
_LARGE = 1 << 20
"""Characters. A smaller file is read sooner than Numba is imported."""
_Block = tuple[np.ndarray, dict[str, Sequence[str]]]


class Table:
    """The rows of a file that has a time column, `t`, in the file's order and without the empty ones."""

    def __init__(
        self, path: str | Path, required: Sequence[str], optional: Sequence[str] = (), spare: Sequence[str] = ()
    ) -> None:
        """The `spare` columns are read only in rows that have no x and y."""
        self.path, self._spare = path, spare
        self.warnings: list[str] = []
        self._columns: dict[str, np.ndarray] = {}
        self._spellings: dict[str, dict[str, int]] = {}
        text = read_text(path)
        try:
            header, body = find_header(text.content, required, optional, spare)
            self._read(header, body)
            self._drop_empty_rows()
            self.stamps = self._read_stamps(header.units["t"])
        except InputError as error:
            raise InputError(f"{path}, {error}") from None
        if text.guessed:
            self._warn_of_code_page()

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    @property
    def lines(self) -> np.ndarray:
        return self._columns["line"]

    @property
    def unplaced(self) -> np.ndarray:
        """Which rows have empty cells for both x and y."""
        return self._columns["unplaced"]

    def numbers(self, *names: str, absent: float = np.nan) -> np.ndarray:
        """(rows, names). An empty cell is NaN, and a column that the file lacks is `absent`."""
        return np.column_stack([self._columns.get(name, np.broadcast_to(absent, len(self))) for name in names])

    def numbered(self, prefix: str) -> np.ndarray:
        """The columns of the prefix and a number, in order of those and in single precision."""
        names = sorted((name for name in self._columns if name.startswith(prefix)), key=lambda x: int(x[len(prefix) :]))
        with np.errstate(over="ignore"):
            return np.array([self._columns[name] for name in names], np.float32).reshape(len(names), len(self)).T

    def names(self, column: str) -> tuple[list[str], np.ndarray]:
        """A text column's distinct values, and each row's index into them."""
        spelt = [read_name(cell) for cell in self._spellings[column]]
        codes = {name: code for code, name in enumerate(dict.fromkeys(spelt))}
        return list(codes), np.array([codes[name] for name in spelt], int)[self._columns[column]]

    def refuse(self, rows: np.ndarray, cause: str) -> None:
        """Raise at the first of the marked rows, if there is one."""
        if rows.any():
            raise InputError(f"{self.path}, line {self.lines[rows.argmax()]}: {cause}")

    def _read(self, header: Header, body: str) -> None:
        self._spellings = {name: {} for name in header.places if name in _TEXT_COLUMNS}
        if len(body) > _LARGE and "x" in header.places and self._read_plain(header, body):
            return
        reader = NumberReader(header.separator)
        parts: dict[str, list[np.ndarray]] = {name: [] for name in ("line", "unplaced", *header.places)}
        spare = [name for name in header.places if name in self._spare]
        for lines, cells in _blocks(header, body):
            for name in header.places:
                if name in self._spellings:
                    parts[name].append(_encode(cells[name], self._spellings[name]))
                elif name not in spare:
                    parts[name].append(reader.column(name, cells[name], lines) * _scale(header, name))
            unplaced = np.full(len(lines), "x" not in cells)
            for row in np.flatnonzero(np.isnan(parts["x"][-1])).tolist() if "x" in cells else ():
                unplaced[row] = not (cells["x"][row].strip() or cells["y"][row].strip())
            for name in spare:
                used = [cell if is_read else "" for cell, is_read in zip(cells[name], unplaced.tolist())]
                parts[name].append(_scaled(header, name, reader.column(name, used, lines)))
            parts["line"].append(lines)
            parts["unplaced"].append(unplaced)
        reader.check_decimal_marks()
        self._columns = {name: np.concatenate(blocks) for name, blocks in parts.items()}

    def _read_plain(self, header: Header, body: str) -> bool:
        from phdpmb_ros.files.tables.plain import read_plain

        if (plain := read_plain(header, body, self._spellings)) is None:
            return False
        numbers, texts = plain
        unplaced = np.isnan(numbers["x"]) & np.isnan(numbers["y"])
        spare = {name: np.where(unplaced, numbers.pop(name), np.nan) for name in self._spare if name in numbers}
        self._columns = {
            **{name: column * _scale(header, name) for name, column in numbers.items()},
            **{name: _scaled(header, name, column) for name, column in spare.items()},
            **{name: _encode(runs.cells, self._spellings[name]).repeat(runs.lengths) for name, runs in texts.items()},
            "line": header.line + 1 + np.arange(len(numbers["x"])),
            "unplaced": unplaced,
        }
        return True

    def _drop_empty_rows(self) -> None:
        timeless = np.array([not cell.strip() for cell in self._spellings["t"]], bool)[self._columns["t"]]
        is_filled = ~self.unplaced | np.any([~np.isnan(self.numbers(name)[:, 0]) for name in self._spare], axis=0)
        if (timeless & is_filled).any():
            raise InputError(f"line {self.lines[(timeless & is_filled).argmax()]}: the time is empty")
        if timeless.any():
            self._columns = {name: column[~timeless] for name, column in self._columns.items()}

    def _read_stamps(self, unit: str) -> np.ndarray:
        if unit and unit not in TIME_UNITS:
            raise InputError(f"header: the time's unit `{unit}` is not one of s, ms, us and ns")
        cells = list(self._spellings["t"])
        codes, rows = np.unique(self._columns["t"], return_index=True)
        stamps = np.zeros(len(cells), np.int64)
        stamps[codes] = parse_stamps([cells[code] for code in codes], self.lines[rows].tolist(), TIME_UNITS.get(unit))
        return stamps[self._columns["t"]]

    def _warn_of_code_page(self) -> None:
        for name in self._spellings:
            foreign = np.array([not cell.isascii() for cell in self._spellings[name]], bool)[self._columns[name]]
            if foreign.any():
                self.warnings.append(
                    f"{self.path} is not UTF-8, so `{name}` in line {self.lines[foreign.argmax()]} was read in the "
                    "encoding Windows-1252. If names look wrong, save the file as UTF-8."
                )


def _scale(header: Header, name: str) -> float:
    unit = header.units[name]
    if unit and unit not in UNITS and name != "score":
        raise InputError(f"header: the unit `{unit}` of `{name}` is unknown; use metres, radians and m/s")
    return UNITS.get(unit, 1.0)


def _scaled(header: Header, name: str, column: np.ndarray) -> np.ndarray:
    """A spare column that is not used may have any unit."""
    return column if np.isnan(column).all() else column * _scale(header, name)


def _encode(cells: Sequence[str], codes: dict[str, int]) -> np.ndarray:
    for cell in dict.fromkeys(cells):
        codes.setdefault(cell, len(codes))
    return np.fromiter(map(codes.__getitem__, cells), np.int32, len(cells))


def _blocks(header: Header, body: str) -> Iterator[_Block]:
    """Line numbers and the wanted columns' cells, for some rows at a time, and at least once."""
    if header.separator == " ":
        body = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", body))
    start, line, separator, stride = 0, header.line + 1, header.separator, header.width + 1
    quoted = '"' in body
    while start < len(body):
        # A quoted cell may hold a line break, so such a file cannot be cut at one.
        stop = len(body) if quoted else body.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(body)
        block = body[start:stop]
        count = block.count("\n")
        plain = not (quoted or "#" in block or header.text in block)
        cells = block.replace("\n", f"{separator}\n{separator}").split(separator) if plain else []
        if len(cells) == count * stride + 1 and not cells[-1] and cells[header.width :: stride].count("\n") == count:
            yield np.arange(line, line + count), {name: cells[at:-1:stride] for name, at in header.places.items()}
        else:
            rows = _irregular_rows(header, block, line)
            while some := list(islice(rows, _BLOCK_ROWS)):
                columns = list(zip(*(row for _, row in some)))
                yield np.array([n for n, _ in some]), {name: columns[at] for name, at in header.places.items()}
        start, line = stop, line + count
    yield np.zeros(0, int), dict.fromkeys(header.places, ())


def _irregular_rows(header: Header, block: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(block), delimiter=header.separator, skipinitialspace=True)
    titles = next(csv.reader([header.text], delimiter=header.separator, skipinitialspace=True))
    line = first_line
    try:
        for row in reader:
            remark = row and row[0].startswith(("#", "```")) and (len(row) == 1 or row[0].startswith("# "))
            if row and not remark and row != titles:
                if len(row) > header.width and "".join(row[header.width :]).strip():
                    hint = "; decimal commas need another separator" if header.separator == "," else ""
                    raise InputError(f"line {line}: {len(row)} cells, but the header has {header.width}{hint}")
                if reader.line_num + first_line > line + 1 and _swallowed_rows(row, header):
                    raise InputError(f"line {line}: a quote is opened and not closed")
                yield line, row + [""] * (header.width - len(row))
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quote left open?") from None


def _swallowed_rows(row: list[str], header: Header) -> bool:
    return any(part.count(header.separator) >= header.width - 1 for cell in row for part in cell.split("\n")[1:])
