"""Read counts, whatever their decimal mark and thousands separator."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from epijoint.errors import InputError, listing
from epijoint.reading.grid import REPEATED, Codes, Grid, Mask, Values
from epijoint.reading.ledger import Ledger
from epijoint.text import MISSING, plural

_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_SPACED = re.compile(r"[-+]?\d{1,3}([\s'’]\d{3})+([.,]\d+)?")
_WITHHELD = re.compile(r"[<≤]=? ?\d+|\*+|x|\[\w\]|suppressed|masked|censored|#[a-z/0]+[!?]")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_DECIMAL = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?"),
}
_AS_ASCII = str.maketrans("０１２３４５６７８９，．−–", "0123456789,.--")
_PLACEHOLDERS = (-99, -999, -9999, -99999, -999999)
_OTHER = {".": ",", ",": "."}
#: A sample in which nothing was found, with the limit of detection if it is written.
NOT_DETECTED = re.compile(
    r"(?i)[<≤]=? ?(?P<limit>\d[\d.,]*(e[-+]?\d+)?)|([<≤] ?|b|below )(l?l?o[dq]|m?dl|lq)"
    r"|n\.?d\.?|no[nt][- ]?detect(ed)?|undetect(ed|able)|below (the )?(limit|detection).*"
)


class NotDetectedError(InputError):
    """A cell such as ``<LOD`` stands among the numbers, which are therefore no counts."""


def plain(label: str) -> str | None:
    """Strip a number of spaces, footnote marks and spreadsheet quoting; None if it is none."""
    if _NUMBER.fullmatch(label):
        return label
    text = label.translate(_AS_ASCII).lstrip("'=").strip('"').rstrip("*†‡ " + REPEATED)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    if _SPACED.fullmatch(text):
        text = re.sub(r"[\s'’]", "", text)
    return text if _NUMBER.fullmatch(text) else None


def as_digits(label: str) -> str:
    """Undo what a number's format makes of a year or a day: 2023.0, 2,023 or 2.023E+03."""
    if re.fullmatch(r"\d+\.0|\d(\.\d+)?[eE]\+0\d", label) and float(label).is_integer():
        return f"{float(label):.0f}"
    return re.sub(r"^([12])[.,\s'’]([09]\d\d)$", r"\1\2", label)


def are_digits(texts: NDArray[np.object_]) -> Mask:
    """Mark the texts that are plain whole numbers, which need no closer look."""
    digits = np.fromiter(map(str.isdigit, texts), dtype=bool, count=len(texts))
    return digits & np.fromiter(map(str.isascii, texts), dtype=bool, count=len(texts))


def is_blank(label: str) -> bool:
    """Tell whether a cell says that its number is missing or withheld."""
    text = label.lower()
    return text in MISSING or bool(_WITHHELD.fullmatch(text))


def read_numbers(
    grid: Grid,
    columns: Sequence[int],
    decimal: str | None,
    notes: list[str],
    *,
    unwanted: Mask | None = None,
) -> Values:
    """Read some columns as one array (rows, columns), with NaN where a number is missing.

    In the ``unwanted`` cells, what is not a number is missing too.
    """
    codes = grid.codes[:, columns]
    if unwanted is not None and unwanted.any():
        codes = _without_text(grid, codes, unwanted, notes)
    uses = np.bincount(codes.ravel(order="K"), minlength=len(grid.texts))
    numbers = np.full(len(grid.texts), np.nan)

    def refuse(code: int, problem: str, kind: type[InputError] = InputError) -> InputError:
        row, column = np.argwhere(codes == code)[0]
        return kind(
            f"Line {grid.lines[row]}, column {grid.names[columns[column]]!r}: "
            f"{grid.texts[code]!r} {problem}."
        )

    written: dict[int, str] = {}
    withheld: list[int] = []
    used = np.flatnonzero(uses)
    digits = are_digits(grid.texts[used])
    whole = grid.texts[used[digits]]
    numbers[used[digits]] = whole.astype(float)
    for code in used[~digits].tolist():
        label = grid.texts[code]
        if label.endswith(REPEATED):
            continue
        if (text := plain(label)) is not None:
            written[code] = text
        elif not is_blank(label):
            kind = NotDetectedError if NOT_DETECTED.fullmatch(label) else InputError
            raise refuse(code, "is not a number. Correct it, or leave the cell empty", kind)
        elif label.lower() not in MISSING:
            withheld.append(code)
    marked = written.values()
    mark = decimal or _proven_mark(marked)
    if not mark and (unsure := [c for c, text in written.items() if _EITHER.fullmatch(text)]):
        mark = _likely_mark([*whole, *marked], written[unsure[0]][-4], grid)
        if not mark:
            fix = "Name the file's decimal mark with --decimal . or --decimal ,"
            raise refuse(unsure[0], f"may have a decimal mark or a thousands separator. {fix}")
    mark = mark or "."
    for code, text in written.items():
        if not _WITH_DECIMAL[mark].fullmatch(text):
            other = all(map(_WITH_DECIMAL[_OTHER[mark]].fullmatch, marked))
            fix = f", or say --decimal {_OTHER[mark]} instead" if other else ""
            raise refuse(code, f"is not a number if the decimal mark is {mark!r}. Correct it{fix}")
        numbers[code] = float(text.replace(_OTHER[mark], "").replace(mark, "."))
    if np.isinf(numbers).any():
        raise refuse(int(np.isinf(numbers).argmax()), "is too large to be a count. Correct it")
    if grouped := next((text for text in marked if _OTHER[mark] in text), None):
        notes.append(
            f"{_OTHER[mark]!r} separates thousands, as in {grouped}; --decimal changes that."
        )
    if withheld:
        notes.append(
            f"Read {plural(int(uses[withheld].sum()), 'withheld count')} as missing: "
            f"{listing(grid.texts[withheld], 3)}."
        )
    return numbers[codes]


def rough_numbers(grid: Grid, columns: Sequence[int], decimal: str | None = None) -> Values:
    """Read cells in which no fault may cause a refusal, with NaN for what is no number."""
    used, codes = np.unique(grid.codes[:, columns], return_inverse=True)
    texts = [None if x.endswith(REPEATED) else plain(x) for x in grid.texts[used]]
    mark = decimal or _proven_mark(filter(None, texts))
    numbers = np.full(len(used), np.nan)
    for k, text in enumerate(texts):
        if text and _WITH_DECIMAL[own := mark or _OTHER.get(text[-4:-3], ".")].fullmatch(text):
            numbers[k] = float(text.replace(_OTHER[own], "").replace(own, "."))
    numbers[np.isinf(numbers) | np.isin(numbers, _PLACEHOLDERS[1:])] = np.nan
    return numbers[codes].reshape(len(grid.codes), len(columns))


def upper_bound(label: str) -> float:
    """Return the most cases that a withheld count such as ``<15`` can stand for, or NaN."""
    match = re.fullmatch(r"(<|<=|≤) ?(\d+)", label)
    return max(float(match[2]) - (match[1] == "<"), 0) if match else np.nan


def _without_text(grid: Grid, codes: Codes, cells: Mask, notes: list[str]) -> Codes:
    used = np.unique(codes[np.broadcast_to(cells, codes.shape)])
    used = used[~are_digits(grid.texts[used])]
    bad = [code for code in used if plain(text := grid.texts[code]) is None and not is_blank(text)]
    if bad:
        notes.append(f"Outside the dates asked for, read {listing(grid.texts[bad], 3)} as missing.")
    return np.where(cells & np.isin(codes, bad), 0, codes)


def blank_placeholders(values: Values, notes: Ledger) -> None:
    """Blank codes such as -999, unless other negatives show that the file has corrections."""
    negative = values < 0
    codes = np.unique(values[negative])
    # A lone -99 is as likely to be a correction.
    if np.isin(codes, _PLACEHOLDERS).all() and (negative.sum() > 1 or (codes < -99).any()):
        notes.cases -= float(values[negative].sum())
        values[negative] = np.nan
        notes.append(f"Read {plural(int(negative.sum()), 'count')} of {codes[0]:.0f} as missing.")


def _proven_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark that most numbers need, of those that can be read in one way."""
    votes = {".": 0, ",": 0}
    for text in texts:
        fitting = [mark for mark, form in _WITH_DECIMAL.items() if form.fullmatch(text)]
        if len(fitting) == 1:
            votes[fitting[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _likely_mark(texts: list[str], sign: str, grid: Grid) -> str | None:
    """Decide on counts such as 1.234 from the counts and the cells around them."""
    whole = [float(text) for text in texts if text.isdigit()]
    unsure = [text for text in texts if _EITHER.fullmatch(text)]
    if whole and max(whole) >= 1000:  # these would have had a separator too
        if sign == "." and grid.delimiter != ";":
            return sign
        # A few grouped numbers among ungrouped ones must be of the same size.
        as_thousands = np.median([abs(float(text.replace(sign, ""))) for text in unsure])
        return _OTHER[sign] if 0.1 < as_thousands / max(np.median(whole), 1) < 10 else None
    if whole and max(whole) >= 300:  # 950 and 1.020 are neighbours
        return _OTHER[sign]
    if not any(whole) and all(text.endswith("000") for text in unsure):
        return None
    sample = grid.texts[np.unique(grid.codes[:: len(grid.codes) // 500 + 1])]
    fractions = [text for text in sample if re.fullmatch(r"-?[\d.,]*\d", text)]
    if _proven_mark(fractions) == _OTHER[sign] or (sign == "," and grid.delimiter == ","):
        return _OTHER[sign]
    # Counts are whole, and a writer of three decimals would have given them to every number.
    return _OTHER[sign] if any(whole) and (sign == "," or grid.delimiter == ";") else None
