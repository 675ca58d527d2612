"""What every method hands back, as arrays with a row per territory that end on the last day."""

from dataclasses import dataclass, field
from typing import Any

from epijoint.arrays import Floats, Ints, Mask
from epijoint.model.graph import Graph
from epijoint.model.objective import Observations, Penalties
from epijoint.repair.changes import Changes
from epijoint.solvers.record import Record
from epijoint.summaries.draws import Draws


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """What a penalised method adds.

    Attributes
    ----------
    graph : Graph
        On all territories. `members` are those that it was open to.
    curves, evidence : (members, days) arrays, or None if the graph was not learned
        What it was learned from, and the cases and Φ over γ that its edges are tested on.
    common : (days,) array or None
        The default's common curve of log R. Its `curves` are the departures from that.
    chosen : list of str
        The penalties that were left to the data.
    failure : str
        Why the fit has not converged, or "" if it has.
    """

    graph: Graph
    members: Ints
    curves: Floats | None
    evidence: Observations | None
    penalties: Penalties
    chosen: list[str]
    gain: float | None
    history: list[Record]
    failure: str
    common: Floats | None = None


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
    projection : (3, C, days ahead) array
        Cases, and their bounds.
    forecast : (C, weeks ahead, levels) array
        Quantiles of the weekly totals, whose draws are `forecast_draws` (draws, C, weeks ahead).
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
    projection: Floats
    forecast: Floats
    forecast_draws: Draws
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
