"""The file of imported cases that goes with a file of counts."""

import pandas as pd

from epijoint.cli.reading import Reader
from epijoint.errors import InputError, listing
from epijoint.reading.frames import as_count_table, carried_imports
from epijoint.reading.layout.measures import names_measure
from epijoint.text import fold

#: How a publisher writes, which holds for both files.
_HABITS = ("day_first", "weeks", "week_date", "decimal", "encoding", "year", "day_one")
_OTHER_OPTIONS = (
    " Options that pick columns or rows apply to the counts only, so pass this file through "
    "`epijoint read` with them first."
)


def read_imported(source: str | None, reader: Reader, counts: pd.DataFrame) -> pd.DataFrame | None:
    """Read the imported cases of the selected territories, and add to the notes of the counts."""
    if not source:
        return None
    try:
        cases = Reader(source, {name: reader.options.get(name) for name in _HABITS}).read()
    except InputError as error:
        hint = _OTHER_OPTIONS if " --" in str(error) else ""
        raise InputError(f"--imported {source}: {error}{hint}") from None
    for kind in ("notes", "warnings"):
        said = [f"Imported cases: {text}" for text in cases.attrs["epijoint"][kind]]
        counts.attrs["epijoint"][kind] = [*counts.attrs["epijoint"].get(kind, ()), *said]
    if (carried := carried_imports(cases, as_count_table(cases))) is not None:
        cases = carried
    if renamed := {fold(old): new for old, new in reader.options.get("rename", {}).items()}:
        cases = cases.T.groupby(lambda name: renamed.get(fold(name), name)).sum(min_count=1).T
    names = list(cases.columns)
    if len(names) == 1 and (names[0] == "all" or names_measure(names[0])):
        return cases  # one series that names no place
    dropped = set(map(fold, reader.options["exclude"] or ()))
    selected = set(map(fold, counts.columns if reader.options["territories"] else names))
    if not (kept := [name for name in names if fold(name) in selected - dropped]):
        raise InputError(
            f"--imported {source} has only {listing(names)}, which the selection leaves out. Drop "
            "--imported, or name the territories as in the counts."
        )
    return cases[kept]
