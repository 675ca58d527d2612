"""What every method hands back, as arrays with a row per territory that end on the last day."""

from dataclasses import dataclass, field
from typing import Any

from epijoint.arrays import Floats, Ints, Mask
from epijoint.forecasting.forecast import Forecast
from epijoint.graph.departures import Daily
from epijoint.model.graph import Graph
from epijoint.model.objective import Penalties
from epijoint.repair.changes import Changes
from epijoint.solvers.record import Record


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """What a penalised method adds.

    Attributes
    ----------
    graph : Graph
        On all territories. `members` are those that it was open to.
    curves : (members, days) array or None
        What it was learned from, if it was.
    daily : Daily or None
        What the default's edges are tested on.
    chosen : list of str
        The penalties that were left to the data.
    failure : str
        Why the fit has not converged, or "" if it has.
    """

    graph: Graph
    members: Ints
    curves: Floats | None
    penalties: Penalties
    history: list[Record]
    failure: str
    chosen: list[str] = field(default_factory=list)
    gain: float | None = None
    daily: Daily | None = None


@dataclass(frozen=True, eq=False)
class Estimates:
    """R, its bounds and P(R > 1), with NaN where nothing can be said."""

    r: Floats
    lower: Floats
    upper: Floats
    p_growing: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """The tables of a `Result`, before they are labelled.

    Attributes
    ----------
    growth : two arrays
        The bounds of the growth rate.
    flag : integer array
        Indexes `flags.FLAGS`.
    informed, comparable : (C,) boolean arrays
        Who has an R, and who has enough cases for the graph.
    group_sd : (G, days) array or None
        The SD of each aggregate's log R.
    drawn : two (draws, C, days) arrays, or None
        Joint draws of R and of the infections.
    """

    estimates: Estimates
    growth: tuple[Floats, ...]
    flag: Ints
    repaired: Floats
    fitted: Floats
    forecast: Forecast
    infectiousness: Floats
    dispersion: Floats
    informed: Mask
    comparable: Mask
    solution: Solution | None
    infections: Floats | None = None
    group_sd: Floats | None = None
    drawn: tuple[Floats, Floats] | None = None
    changes: Changes | None = None
    signals: Any = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    model: dict[str, Any] = field(default_factory=dict)
