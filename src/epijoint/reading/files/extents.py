"""Measure a workbook's sheets without opening them.

An opened sheet is a full rectangle, so one far cell can ask for hundreds of gigabytes, and the
library then aborts the process. The size that a sheet declares is often wrong.
"""

import functools
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree import ElementTree

from epijoint.errors import InputError
from epijoint.reading import limits

_CHUNK = 2**22
_CELL = re.compile(rb"""c\s[^>]*?\br=["']([A-Z]{1,3})(\d+)["'][^>]*(?<!/)><(?!/)""")
_NUMBER = re.compile(rb"""c\s(?:(?!t=["'][^nd])[^>])*(?<!/)><(?!/)""")
_UNREADABLE = (KeyError, EOFError, ElementTree.ParseError, zipfile.BadZipFile, zlib.error)


def too_large(data: bytes, name: str) -> tuple[InputError, int] | None:
    """For an .xlsx sheet that must stay shut, return the refusal and the numbers near its top."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _measure(archive, name)
    except _UNREADABLE:  # another format, or damage that opening the sheet will name
        return None


def _part(archive: zipfile.ZipFile, name: str) -> str:
    """Return the member of the archive that holds a sheet."""
    members = {member.lower().replace("\\", "/"): member for member in archive.namelist()}
    book, links = (
        ElementTree.fromstring(archive.read(members[member]))
        for member in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    sheet = {entry.get("name"): entry for entry in book.iterfind(".//{*}sheet")}[name]
    link = {key.rpartition("}")[2]: value for key, value in sheet.items()}["id"]
    target = {entry.get("Id"): entry.get("Target", "") for entry in links}[link].lower()
    return members["xl/" + target.lstrip("/").removeprefix("xl/")]


def _measure(archive: zipfile.ZipFile, name: str) -> tuple[InputError, int] | None:
    rows: dict[bytes, bytes] = {}
    columns: dict[bytes, bytes] = {}
    part, filled = _part(archive, name), 0
    for chunk in _chunks(archive, part):
        cells = _CELL.findall(chunk)
        filled += len(cells)
        columns.update(cells)
        rows.update((row, column) for column, row in cells)
    if not filled:
        return None
    down, across = sorted(rows, key=int), sorted(columns, key=_position)
    height = int(down[-1]) - int(down[0]) + 1
    width = _position(across[-1]) - _position(across[0]) + 1
    if height * width - filled <= limits.MAX_PADDING:
        return None
    lowest, rightmost = rows[down[-1]] + down[-1], across[-1] + columns[across[-1]]
    farthest = lowest if height / len(down) > width / len(across) else rightmost
    refusal = InputError(
        f"Cell {farthest.decode()} of the sheet {name!r} stretches it to {height * width:,} cells, "
        f"of which {filled:,} are filled. Delete that cell, or save the table as CSV."
    )
    return refusal, len(_NUMBER.findall(next(_chunks(archive, part))))


def _chunks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """Yield a member in pieces that end with a closing tag, without space between tags."""
    rest = b""
    with archive.open(part) as file:
        while piece := file.read(_CHUNK):
            whole, _, rest = (rest + piece).rpartition(b"</")
            yield re.sub(rb">\s+<", b"><", whole)


def _position(letters: bytes) -> int:
    return functools.reduce(lambda number, letter: 26 * number + letter - 64, letters, 0)
