"""Names as text: compared loosely, and kept from becoming spreadsheet formulas."""

import re
import unicodedata
from functools import lru_cache

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_WORD = re.compile(r"[^\W\d_]+|\d+|%")
_PLAIN_LETTERS = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "ı": "i", "đ": "d"})

#: Ways to write "no value", in lower case.
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "nan", "nat", "null", "none", "<na>", "\\n"}
    | {"nd", "n.d.", "n/d", "nr", "nc", "k.a.", "s/d", "missing", "unknown", "not available"}
    | {"-", "--", "–", "—", ".", "..", "...", "…", ":", "?", "no data", "not reported"}
)


def protect(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would run as a formula.

    `restore` undoes it exactly, also for a name that starts with apostrophes of its own.
    """
    return "'" + name if name.lstrip("'").startswith(_FORMULA_STARTS) else name


def restore(name: str) -> str:
    """Undo `protect`."""
    guarded = name.startswith("'") and name.lstrip("'").startswith(_FORMULA_STARTS)
    return name[1:] if guarded else name


def fold(name: str) -> str:
    """Drop letter case, accents and stray spaces, to compare names as a person would."""
    name = " ".join(name.casefold().split())
    if name.isascii():
        return name
    letters = unicodedata.normalize("NFKD", name.translate(_PLAIN_LETTERS))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """Split ``newCases_7day`` into ``new, cases, 7, day``."""
    return tuple(_WORD.findall(fold(_WORD_BREAK.sub(" ", name))))


def sort_key(name: str) -> tuple[str, str]:
    """Order names alphabetically, with Region 2 before Region 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), fold(name)), name


def plural(number: int, noun: str) -> str:
    """Write ``1 row`` or ``1,200 rows``."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {noun[:-1] + 'ies' if noun.endswith('ry') else noun + 's'}"


def printable(text: str) -> str:
    """Blank what could send a terminal commands, and what neither a font nor SVG can hold."""
    return "".join(c if c.isprintable() else " " for c in text)


def letters(number: int) -> str:
    """Count from 0 as A, B, …, Z, AA, AB, …"""
    return (letters(number // 26 - 1) if number >= 26 else "") + chr(ord("A") + number % 26)
