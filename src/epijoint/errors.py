"""The exceptions and warnings that users see."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the fix."""


class ConvergenceWarning(UserWarning):
    """A fit stopped short of its optimality conditions; see the result's diagnostics."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known names nearest to a mistyped one."""
    names = list(known)
    by_fold = {candidate.casefold(): candidate for candidate in names}
    wanted = name.casefold()
    near = difflib.get_close_matches(wanted, by_fold, n=3)
    near += [key for key in by_fold if len(wanted) > 2 and wanted in key and key not in near]
    if near:
        return f"Did you mean {' or '.join(repr(by_fold[key]) for key in near[:3])}?"
    return f"The choices are {listing(names)}."


def listing(names: Iterable[str], most: int = 10) -> str:
    """Quote the first few names and count the rest."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest
