"""From the counts of a window to what the model is given: the reports, and the operator A."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats, Mask, shifted, take
from epijoint.model.epidemic import Epidemic, Observed
from epijoint.model.reporting import Reporting
from epijoint.pipeline.inputs import Inputs
from epijoint.progress import announce
from epijoint.repair.calendar import holiday_mask
from epijoint.repair.changes import Changes, in_order
from epijoint.repair.pipeline import Repaired, repair_counts
from epijoint.repair.steps import STEPS

# Scaled up, a row with less than this of the others' completeness would mislead the repair.
_NEARLY_COMPLETE = 0.7
# The model holds this share of a delay, and its past this share of the serial interval.
_REACH = 0.995


@dataclass(frozen=True, eq=False, kw_only=True)
class Observation:
    """The model's days begin `pad` days before the window's, and (C, T) arrays have them too.

    Attributes
    ----------
    epidemic : Epidemic
    counts : array
        The reports laid out by day, freed of weekdays and completeness, with guesses in the gaps.
    unconfirmed : array
        A newest report that may be a backlog or an outbreak, on each of its days; else NaN.
    incomplete : boolean array
        The days whose reports are known to be incomplete, or look it.
    open_past : (C,) boolean array
        Whose past the counts are to decide.
    repaired : Repaired
        What the repair made of the `given` columns, on the window's days.
    """

    epidemic: Epidemic
    pad: int
    counts: Floats
    unconfirmed: Floats
    incomplete: Mask
    open_past: Mask
    given: Floats
    repaired: Repaired

    @cached_property
    def reported(self) -> Mask:
        """The days of every report, usable or not."""
        return self.epidemic.known | self.incomplete | ~np.isnan(self.unconfirmed)


def observe(inputs: Inputs) -> Observation:
    """Find out how the cases were reported."""
    announce("Repairing the reporting")
    table, window, columns = inputs.table, inputs.window, inputs.window.columns
    period = table.period
    reported, complete = table.values[:, columns], inputs.completeness[:, columns]
    sparse = (complete < _NEARLY_COMPLETE * complete.max(axis=1, keepdims=True)) | (complete == 0)
    given = np.where(~sparse, reported / np.maximum(complete, 1e-9), np.nan)
    # A count that is withheld as small is somewhere up to its bound.
    bound = table.bounds[:, columns]
    bounded = np.isfinite(bound) & (complete == 1) & (inputs.kind == "count")
    np.copyto(given, bound / 2, where=bounded)
    suitable = inputs.sources[0].reports.repairs if inputs.sources else STEPS
    steps = [step for step in inputs.settings.repair if step in suitable]
    repaired = repair_counts(
        given,
        weekly=table.weekly,
        steps=steps,
        line_list=table.line_list,
        carried=table.carried[:, columns],
        bounded=bounded,
        vouched=inputs.vouched,
    )
    changes = repaired.changes
    if bounded.any():
        days, guesses = np.repeat(bounded, period, axis=1), np.repeat(given, period, 1) / period
        changes = in_order([changes, Changes.over(days, "missing", 0 * guesses, guesses)])
    # Rows that were kept from the repair are not missing.
    real = (changes.step != "missing") | ~sparse[changes.territory, changes.first_day // period]
    repaired = replace(repaired, changes=take(changes, np.flatnonzero(real)))

    delay = reach(inputs.delay.weights) if inputs.delay else np.ones(1)
    # The model begins a generation and a delay before the first report, so that it starts freely.
    delays = [delay, *(reach(x.delay.weights) for x in inputs.sources if x.delay)]
    lead = round(window.renewal.mean) + max(int((np.cumsum(x) < 0.9).sum()) for x in delays)
    pad = max(window.renewal.reach(_REACH), *map(len, delays)) + lead

    def padded(values: np.ndarray, first: float = 0, each: int = 1) -> np.ndarray:
        days = np.repeat(values, each, axis=1) if each > 1 else values
        return np.pad(days, ((0, 0), (pad, 0)), constant_values=first)

    partial = sparse & (complete > 0) & ~np.isnan(reported)
    partial, trusted = padded(partial, each=period), padded(repaired.weight > 0)
    unconfirmed = padded(repaired.unconfirmed)
    counted = trusted | unconfirmed | partial
    ends = padded(np.diff(repaired.report, append=repaired.report[:, -1:] + 1) > 0)
    np.copyto(ends, (np.arange(ends.shape[1]) - pad) % period == period - 1, where=partial)
    closes = np.where(counted, ends, np.roll(counted, -1, axis=1))
    closes[:, [pad - 1, -1]] = True
    reporting = Reporting(
        closes=closes,
        share=padded(repaired.share, 1) * padded(np.where(complete > 0, complete, 1), 1, period),
        error=padded(inputs.completeness_error[:, columns], each=period),
        holiday=np.pad(repaired.holiday | _holidays(inputs), (pad, 0)),
        delay=delay,
    )
    reports = reporting.total(reporting.share * padded(repaired.counts))
    np.copyto(reports, padded(np.fmax(reported, 0), each=period), where=partial)
    counts = padded(repaired.filled)
    known = trusted | partial
    # The repair has no guess for rows that come before all that it saw.
    np.copyto(counts, reports / reporting.total(reporting.share), where=partial & (counts == 0))

    imported = np.zeros_like(counts)
    if inputs.imported is not None:
        part, whole = (
            window.on_last_days(x / np.maximum(complete, 1e-9), 0.0)
            for x in (inputs.imported[:, columns], reported)
        )
        imported = padded(_imported(part, whole, repaired))
        imported = shifted(imported, -round(float(delay @ np.arange(delay.size))))
    started = repaired.started
    if inputs.outbreak_start is not None and not (inputs.outbreak_start and columns.start):
        started = np.full(len(counts), bool(inputs.outbreak_start))
    gamma = None if inputs.dispersion is None else inputs.dispersion[:, None]
    limit = None
    if bounded.any():
        alone = padded(bounded, each=period) & known & (reporting.span == period)
        limit = np.where(alone, padded(bound, each=period) + 0.5, np.inf)
    signal = Observed(np.where(known, reports, np.nan), reporting, limit=limit, dispersion=gamma)
    epidemic = Epidemic(
        signals=(signal,),
        renewal=replace(window.renewal, regime=np.pad(window.regime, (pad, 0), "edge")),
        begin=np.maximum(known.argmax(axis=1), pad) - lead,
        imported=imported,
        seeds=np.zeros_like(counts),
        past=~started,
    )
    incomplete = padded(repaired.incomplete) | padded(inputs.incomplete[:, columns], each=period)
    return Observation(
        epidemic=epidemic,
        pad=pad,
        counts=counts,
        unconfirmed=np.where(unconfirmed, reports, np.nan),
        incomplete=incomplete,
        open_past=~started & (inputs.outbreak_start is not False),
        given=given,
        repaired=repaired,
    )


def reach(delay: Floats) -> Floats:
    """Fold a delay's far tail into its last lag."""
    last = min(int((np.cumsum(delay) < _REACH).sum()), delay.size - 1)
    return np.append(delay[:last], delay[last:].sum())


def _holidays(inputs: Inputs) -> Mask:
    """A holiday's eve and the two days after it are odd too, and so is the week between two."""
    days = inputs.window.dates.to_numpy().astype("datetime64[D]")
    marked = holiday_mask(inputs.holidays, np.arange(days[0] - 14, days[-1] + 15))
    marked = ndimage.binary_closing(marked, np.ones(7))
    return ndimage.binary_dilation(marked, [0, 1, 1, 1, 1])[14:-14]


def _imported(part: Floats, whole: Floats, repaired: Repaired) -> Floats:
    """Return the `part` of the repaired counts: those that were moved take their share along."""
    report, counts = repaired.report, repaired.filled
    cell = (report + report.shape[1] * np.arange(len(report))[:, None]).ravel()
    parts, wholes, kept = (
        np.bincount(cell, np.fmax(x, 0).ravel())[cell].reshape(report.shape)
        for x in (part, whole, counts)
    )
    share = np.minimum(parts / (wholes + 1e-300), 1)
    stayed = np.minimum(wholes / (kept + 1e-300), 1)
    left = np.maximum(wholes - kept, 1e-6 * wholes) * counts / (kept + 1e-300)
    moved, of = (ndimage.gaussian_filter1d(x, 7, axis=1) for x in (share * left, left))
    return counts * (stayed * share + (1 - stayed) * moved / (of + 1e-300))
