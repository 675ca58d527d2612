"""The files of a result folder that are drawn. No failure among them may cost the fit."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from epijoint.errors import InputError
from epijoint.report import network
from epijoint.storage.schema import GRAPHML, REPORT
from epijoint.tables import Tables

logger = logging.getLogger("epijoint")


@dataclass
class Drawings:
    """The content of each file that could be drawn, and the error of each part that could not."""

    files: dict[str, bytes] = field(default_factory=dict)
    failures: dict[str, Exception] = field(default_factory=dict)

    def explain(self, folder: Path) -> None:
        """Say what the saved folder lacks. Bad input is the caller's to mend, and is raised."""
        for part, error in self.failures.items():
            if not isinstance(error, InputError):
                logger.warning("The result is saved in %s, without %s: %r.", folder, part, error)
                logger.debug("The failure in full:", exc_info=error)
        for part, error in self.failures.items():
            if isinstance(error, InputError):
                raise InputError(f"{error} The result is saved in {folder}, without {part}.")


def draw(result: Tables, map: Any, *, report: bool) -> Drawings:
    """Draw the graph's file and the report; the latter without its map, if that fails."""
    drawn = Drawings()

    def attempt(name: str, part: str, make: Callable[[], str]) -> None:
        try:
            drawn.files[name] = make().encode()  # A map may hold text that no file can.
        except Exception as error:
            drawn.failures[part] = error

    attempt(GRAPHML, GRAPHML, lambda: network.graphml(result))
    if report and map is not None:
        attempt(REPORT, "its map", lambda: _page(result, map))
        result = replace(result, warnings=[*result.warnings, "The map could not be drawn."])
    if report and REPORT not in drawn.files:
        attempt(REPORT, "its report", lambda: _page(result, None))
    return drawn


def _page(result: Tables, map: Any) -> str:
    # Imported here, since a broken library is one more way to fail.
    from epijoint.report.page import render

    return render(result, map)
