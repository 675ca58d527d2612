"""The files of a result folder that are drawn. No failure among them may cost the fit."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from epijoint.errors import InputError
from epijoint.report import network
from epijoint.storage.schema import GRAPHML, REPORT
from epijoint.tables import Tables

#: The error of each part that could not be drawn.
Failures = dict[str, Exception]

logger = logging.getLogger("epijoint")


def draw(result: Tables, map: Any, *, report: bool) -> tuple[dict[str, bytes], Failures]:
    """Draw the graph's file and the report; the latter without its map, if that fails."""
    files: dict[str, bytes] = {}
    failures: Failures = {}

    def attempt(name: str, part: str, make: Callable[[], str]) -> None:
        try:
            files[name] = make().encode()  # A map may hold text that no file can.
        except Exception as error:
            failures[part] = error

    attempt(GRAPHML, GRAPHML, lambda: network.graphml(result))
    if report and map is not None:
        attempt(REPORT, "its map", lambda: _page(result, map))
    if report and REPORT not in files:
        if map is not None:
            result = replace(result, warnings=[*result.warnings, "The map could not be drawn."])
        attempt(REPORT, "its report", lambda: _page(result, None))
    return files, failures


def explain(failures: Failures, folder: Path) -> None:
    """Say what the saved folder lacks. Bad input is the caller's to mend, and is raised."""
    for part, error in sorted(failures.items(), key=lambda item: isinstance(item[1], InputError)):
        if isinstance(error, InputError):
            raise InputError(f"{error} The result is saved in {folder}, without {part}.")
        logger.warning("The result is saved in %s, without %s: %r.", folder, part, error)
        logger.debug("The failure in full:", exc_info=error)


def _page(result: Tables, map: Any) -> str:
    # Imported here, since a broken library is one more way to fail.
    from epijoint.report.page import render

    return render(result, map)
