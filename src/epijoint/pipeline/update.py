"""The daily update of a large result: fit the last weeks again, and keep the earlier ones."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from epijoint.arrays import Floats, Ints
from epijoint.inference.past import with_past
from epijoint.inference.penalties import Given
from epijoint.inference.refit import refit
from epijoint.model.objective import Penalties
from epijoint.pipeline import beliefs, default, handover
from epijoint.pipeline.cautions import cautions
from epijoint.pipeline.flags import FLAGS
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.observation import Observation, observe
from epijoint.pipeline.outcome import Estimates, Outcome
from epijoint.pipeline.settings import PENALTIES, Settings
from epijoint.pipeline.structure import Structure, earlier_structure
from epijoint.pipeline.window import Window
from epijoint.progress import announce
from epijoint.result import Result

# Counted back from the earlier result's end, in weeks or generations: the days that are replaced,
# those over which the old R passes into the new, and those that only lead up to it.
_REPLACED, _PASSING, _LEADING = 4, 2, 3


def run(
    inputs: Inputs, window: Window, settings: Settings, handed: handover.Handover
) -> tuple[Outcome, Structure] | None:
    """Update the result to reuse, or return None if there is too little to keep or to fit."""
    earlier, names, dates = handed.result, inputs.table.names, window.dates[window.show_from :]
    step = round(max(window.renewal.mean, 14 if inputs.table.weekly else 7))
    replaced = (dates[-1] - earlier.r.index[-1]).days + _REPLACED * step
    replaced += round(2 * inputs.delay.mean) if inputs.delay else 0
    days = replaced + (_PASSING + _LEADING) * step
    if days >= len(window.dates):
        return None
    seen = observe(inputs, window, settings)
    recent, (rows, _) = seen.last(days), default.informed(window, seen)
    rows = rows[recent.epidemic.known[rows].any(axis=1)]
    if rows.size < 2:
        return None
    fitted = _fit(inputs, recent, rows, settings, handed)
    new = beliefs.read(inputs, window.last(days), recent, fitted, beliefs.as_used(seen), settings)

    share = np.minimum(1 + (replaced - np.arange(len(dates))[::-1]) / (_PASSING * step), 1)
    share = share[share > 0]
    outcome = _joined(earlier, new, share, dates, names)
    note = (
        f"This is an update. R is fitted anew from {dates[-share.size]:%Y-%m-%d}, and the graph "
        f"and clusters are those of the data up to {handed.day:%Y-%m-%d}."
    )
    model = new.model | handover.written(inputs, window, settings, handed.learned, handed.day)
    warnings = cautions(inputs, window, seen, outcome)
    outcome = replace(outcome, notes=[note], warnings=warnings, model=model)
    return outcome, earlier_structure(earlier, names)


def _fit(
    inputs: Inputs, recent: Observation, rows: Ints, settings: Settings, handed: handover.Handover
) -> default.Fitted:
    announce("Fitting R")
    earlier, place = handed.result, np.full(len(recent.counts), -1)
    place[rows] = np.arange(rows.size)
    learned = handed.learned.renumber(place, rows.size)

    epidemic, counts = recent.of(rows), recent.counts[rows]
    known = None if inputs.dispersion is None else inputs.dispersion[rows]
    noise = learned.noise("lone", counts.shape, known)
    epidemic, point, _ = with_past(epidemic, counts, noise, recent.open_past[rows])
    penalties = Penalties(*(earlier.penalties[name] or 0.0 for name in PENALTIES))
    parts = ~inputs.totals[rows]
    shared = inputs.graph.among(rows) if inputs.graph else parts | ~parts.any()
    model = refit((epidemic, point, noise), learned, penalties, shared, settings.alternations)
    model, readings = default.with_newest_reports(model, recent, rows, settings.alternations)

    members = (earlier.territories["note"].loc[inputs.table.names] == "").to_numpy()
    solution = default.solution_of(model, None, Given(*astuple(penalties)), recent, rows)
    solution = replace(solution, members=np.flatnonzero(members), gain=earlier.pooling_gain)
    return default.Fitted(rows, model, readings, members, solution)


def _joined(
    old: Result, new: Outcome, share: Floats, dates: pd.DatetimeIndex, names: list[str]
) -> Outcome:
    """Give the new values this `share` of each of the last days."""
    last = np.s_[:, -share.size :]

    def before(table: pd.DataFrame) -> np.ndarray:
        # The new days repeat the last one, and then get no share of it.
        days = np.minimum(np.arange(len(dates)), len(table) - 1)
        return table.to_numpy().T[table.columns.get_indexer(names)][:, days]

    def joined(table: pd.DataFrame, values: Floats | None) -> Floats:
        assert values is not None
        whole, values = before(table), values[last]
        mixed = whole[last] + share * (values - whole[last])
        whole[last] = np.where(np.isnan(mixed), np.where(share > 0.5, values, whole[last]), mixed)
        return whole

    flag = pd.Index(FLAGS, dtype=object).get_indexer(before(old.flag).ravel())
    flag = flag.reshape(len(names), -1)
    np.copyto(flag[last], new.flag[last], where=share > 0.5)
    dispersion = old.territories["dispersion"].loc[names].to_numpy()
    return replace(
        new,
        estimates=Estimates(
            **{name: joined(getattr(old, name), x) for name, x in vars(new.estimates).items()}
        ),
        growth=(
            joined(old.growth_rate_lower, new.growth[0]),
            joined(old.growth_rate_upper, new.growth[1]),
        ),
        flag=flag,
        fitted=joined(old.fitted, new.fitted),
        infections=joined(old.infections, new.infections),
        dispersion=np.where(np.isnan(dispersion), new.dispersion, dispersion),
        informed=new.informed | ~np.isnan(dispersion),
    )
