"""Which of a hub's locations each territory is."""

import logging
from collections.abc import Sequence
from typing import Any

import pandas as pd

from epijoint.errors import InputError, listing
from epijoint.reading.counts.selection import match_names
from epijoint.reading.side.territories import read_locations

_ADVICE = (
    "Give a table of the hub's codes, in a column 'location', and of your names for them, with "
    "--hubverse-locations (locations= in Python)."
)


def locate(names: Sequence[str], locations: Any, codes: Sequence[str] | None) -> pd.DataFrame:
    """Return the `location` of each name that the hub has, and its numbers from the hub's table.

    `codes` are those that tasks.json allows. A name that is one of them needs no table.
    """
    places = pd.DataFrame({"location": names}, names)
    if locations is not None:
        table = read_locations(locations, names)
        numbers = table.filter(regex="^(population$|count_rate)")
        places = numbers.apply(pd.to_numeric, errors="coerce").assign(location=table["location"])
    if codes is not None:
        places = places.reindex(names)
        given = places["location"].fillna(pd.Series(names, names))
        found = match_names(given, codes)
        places = places[found >= 0].assign(location=[codes[at] for at in found[found >= 0]])
    if (twice := places["location"].duplicated(keep=False)).any():
        raise InputError(
            f"The territories {listing(places.index[twice])} are the same location of the hub. "
            "Leave one out, or merge them with --rename."
        )
    return places


def check_found(territories: Sequence[str], places: pd.DataFrame) -> None:
    """Name the territories that the hub lacks. If it lacks most, they go by other names there."""
    unknown = [name for name in territories if name not in places.index]
    if 2 * len(unknown) > len(territories):
        raise InputError(f"The hub has no location for {listing(unknown, 5)}. {_ADVICE}")
    if unknown:
        logging.getLogger("epijoint").warning(
            "The hub has no location for %s, so its file leaves that out.", listing(unknown)
        )
