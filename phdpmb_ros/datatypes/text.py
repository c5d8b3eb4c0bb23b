"""The text of a user's file, whichever editor or spreadsheet saved it."""

from __future__ import annotations

import codecs
from pathlib import Path
from typing import NamedTuple

from phdpmb_ros.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PACKED = {b"PK\x03\x04": "a workbook or a zip archive", b"\xd0\xcf\x11\xe0": "a workbook", b"\x1f\x8b": "compressed"}


class Text(NamedTuple):
    content: str
    """With every line ending as a line feed."""
    guessed: bool
    """Whether the file was not Unicode, so that letters beyond ASCII may be wrong."""


def read_text(path: str | Path) -> Text:
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    for start, kind in _PACKED.items():
        if data.startswith(start):
            raise InputError(f"{path} is {kind}: save it as plain text")
    encoding, guessed = _marked_encoding(data), False
    try:
        content = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: byte {error.start} is not valid {error.encoding}") from None
        content, guessed = data.decode("cp1252", errors="replace"), True
    # DOS ends a file with Ctrl-Z, and a logger that lost power leaves zeros.
    content = content.rstrip("\x1a\0").replace("\ufeff", "")
    if "\0" in content:
        line = content.count("\n", 0, content.index("\0")) + 1
        raise InputError(f"{path}, line {line}: a zero byte, so the file is damaged or is not text")
    if "\r" in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Text(content, guessed)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    even, odd = data[:400:2], data[1:400:2]
    if 2 * odd.count(0) > len(odd) and 0 not in even:
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 0 not in odd:
        return "utf-16-be"
    return None
