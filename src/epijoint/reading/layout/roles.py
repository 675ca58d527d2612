"""Tell what a column of labels stands for, from its name and its labels."""

import re
from enum import Enum, auto

from epijoint.reading.cells import vocabulary as v
from epijoint.reading.cells.bands import age_band, age_bands, is_sex
from epijoint.reading.cells.dates import split_date
from epijoint.reading.grid import Column
from epijoint.reading.layout import measures
from epijoint.text import MISSING, words

_SAMPLE = 60
_NO_CODE = re.compile(r"0+|-1|-9+|9{4,}")


class Role(Enum):
    """What the labels of a column tell apart."""

    PLACE = auto()
    STRATUM = auto()
    MEASURE = auto()
    DATE = auto()
    #: Row numbers and coordinates, which never say that rows are different counts.
    INCIDENTAL = auto()
    UNKNOWN = auto()


def role(column: Column) -> Role:
    name = column.name
    labels = [x for x in column.labels[:_SAMPLE] if not is_unspecified(x)]
    parts = [x for x in labels if not v.means_all(x) or measures.names_measure(x)]

    def mostly(flags: list[bool]) -> bool:
        return 2 * sum(flags) >= max(len(flags), 1)

    if v.COORDINATE.found_in(name) and mostly([not x[-1].isalpha() for x in labels]):
        return Role.INCIDENTAL
    timed = v.names_time(name) or v.VINTAGE.found_in(name)
    if v.AGE.found_in(name) and _mangled_ages(parts):
        return Role.STRATUM
    if mostly([bool(split_date(x)) and (timed or not x.replace(".", "").isdigit()) for x in parts]):
        return Role.DATE
    if v.place_level(name) is not None and not v.STRATA.found_in(name):
        return Role.PLACE
    if any(age_band(x) for x in parts) and any(map(is_sex, parts)):
        return Role.MEASURE  # breakdowns of the same cases, one under the other
    if parts and all(len(words(x)) <= 2 and v.BREAKDOWNS.found_in(x) for x in parts):
        return Role.MEASURE
    if v.STRATA.found_in(name) or 2 * len(age_bands(parts)) >= max(len(parts), 1):
        return Role.STRATUM
    rest = [x for x in parts if not is_sex(x)]
    if len(parts) - len(rest) == 2 and len(rest) < 2 and all(x in "XDUOT" or x[2:] for x in rest):
        return Role.STRATUM
    if v.MEASURE_COLUMN.found_in(name) or v.LEVEL.found_in(name):
        return Role.MEASURE
    if mostly([measures.names_measure(x) for x in parts]):
        return Role.MEASURE
    numbering = v.IDENTIFIER.found_in(name) or (not name and mostly([x.isdigit() for x in labels]))
    if numbering and len(column.labels) == len(column.codes):
        return Role.INCIDENTAL
    if timed or any(group.found_in(name) for group in (v.YEAR, v.MONTH, v.CALENDAR, v.REMARK)):
        return Role.INCIDENTAL
    return Role.UNKNOWN


def _mangled_ages(labels: list[str]) -> bool:
    """Spot age groups of which a spreadsheet has made dates: 5-9 becomes 05-Sep."""
    return any(map(age_band, labels)) and any(map(split_date, labels))


def is_unspecified(label: str) -> bool:
    """Tell whether a label says that the place, age or sex is not known."""
    return label.lower() in MISSING or v.UNSPECIFIED.found_in(label)


def is_placeholder(code: str) -> bool:
    """Tell whether a code, such as 0 or -99, only says that there is none."""
    if (digits := code.removesuffix(".0")).removeprefix("-").isdecimal():
        return bool(_NO_CODE.fullmatch(digits))
    return is_unspecified(code)
