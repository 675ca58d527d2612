"""Read the default model's posterior: R, its bounds, and the days on which to doubt it."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from epijoint.arrays import Floats, Mask, after_last, shifted
from epijoint.inference.loop import Fit
from epijoint.inference.point import Means
from epijoint.model.epidemic import BACKGROUND, Epidemic
from epijoint.model.windows import trailing_sum
from epijoint.pipeline import default, forecast
from epijoint.pipeline.aggregates import group_sd
from epijoint.pipeline.cautions import cautions
from epijoint.pipeline.draws import draw
from epijoint.pipeline.flags import faults, few_infectors, flags, nearby
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.interval_error import with_interval_error
from epijoint.pipeline.observation import Observation, observe
from epijoint.pipeline.origin import origin_of
from epijoint.pipeline.outcome import Estimates, Outcome
from epijoint.pipeline.signals import fitted_signals, with_signals
from epijoint.progress import announce
from epijoint.summaries.misfit import poor_fit
from epijoint.summaries.mixture import bounds

_FARTHEST_FROM_REPORT = 14


def run(inputs: Inputs) -> Outcome:
    window, settings, groups = inputs.window, inputs.settings, inputs.groups
    seen = with_signals(observe(inputs), inputs)
    fitted = default.fit(inputs, seen)
    announce("Computing intervals")
    near = _near(seen.reported)
    rows, fit, repaired = fitted.rows, fitted.fit, _as_used(seen, near)
    epidemic, signal, point = fit.epidemic, fit.epidemic.first, fitted.point
    mean, scale = Means.at(point, epidemic, fit.state.shared.day_effect), np.exp(point.scales[0])

    def everyone(values: np.ndarray, others: float = np.nan) -> np.ndarray:
        whole = np.full((len(seen.counts), *values.shape[1:]), others, values.dtype)
        whole[rows] = values
        return whole

    said = window.shown(near[rows] & _has_infectors(epidemic, mean) & _detected(epidemic))

    def where_said(values: Floats) -> Floats:
        return np.where(said, window.shown(values), np.nan)

    spread = bounds(
        fit.state.point.curve, fit.posterior.variance, fitted.alternatives, settings.level
    )
    # A territory that has been silent for over a week has no current trend.
    spread[2][shifted(after_last(seen.reported[rows]), 7)] = np.nan
    sure = Estimates(*(everyone(where_said(x)) for x in (np.exp(point.curve), *spread)))
    estimates, growth = with_interval_error(sure, everyone(point.cases, 0.0), inputs)
    r = estimates.r[rows]
    # Without a scale, only its noise tells how many cases a signal rests on.
    one_case = np.where(signal.least, 1, np.maximum(fit.parameters.noises[0].linear, 1))
    silent = (
        trailing_sum(epidemic.known.astype(float), 7) < 0.5 if signal.sampled else ~epidemic.known
    )
    suspected = faults(fit, fitted.suspects, fills_up=not signal.sampled)
    suspected["unconfirmed jump"] |= ~np.isnan(seen.unconfirmed[rows])
    suspect = np.logical_or.reduce([*suspected.values()])
    reasons = suspected | {
        "incomplete": seen.incomplete[rows] | suspected["incomplete"],
        "poor fit": poor_fit(fit, mean, suspect),
        "not yet seen": signal.unseen,
        "few cases": few_infectors(mean.phi / one_case),
        "no report": silent,
    }

    # On the scale of the reports, whatever share they are of the cases.
    phi, during = where_said(mean.phi * scale), near[rows] & (np.cumsum(epidemic.known, axis=1) > 0)
    error = _interval_error(sure, estimates, settings.level)[rows]
    gamma = fit.parameters.noises[0].dispersion(mean.reports[0])
    outcome = Outcome(
        estimates=estimates,
        growth=growth,
        flag=everyone(flags(r, _assumed(epidemic, point.cases, mean), reasons), 0),
        repaired=repaired,
        fitted=everyone(where_said(scale * signal.reporting.delayed(mean.cases))),
        infections=everyone(window.shown(np.where(during, scale * point.cases, np.nan))),
        infectiousness=everyone(phi),
        group_sd=group_sd(fitted, groups, phi, error),
        drawn=draw(fitted.sampler, rows, groups, phi, error, settings.draws),
        forecast=forecast.of_model(inputs, origin_of(seen, fitted, repaired, suspect), rows, r),
        dispersion=everyone(np.median(window.shown(gamma), axis=1)),
        informed=np.isin(np.arange(len(seen.counts)), rows),
        comparable=fitted.comparable,
        solution=fitted.solution,
        changes=seen.repaired.changes,
        notes=[*([_weights_note(fit)] if inputs.neighbours else []), *fitted.notes],
        model={"status": fit.status, "transmission_share": fit.parameters.transmission}
        | fitted.record,
    )
    signals, odd = fitted_signals(inputs, fit, mean, rows)
    warnings = cautions(inputs, seen, outcome, {k: everyone(x, 0) for k, x in suspected.items()})
    return replace(outcome, signals=signals, warnings=warnings + odd)


def _interval_error(sure: Estimates, widened: Estimates, level: float) -> Floats:
    """Return the SD that the serial interval's errors add to log R, with the sign of log R."""
    before, after = (np.log(x.upper / np.maximum(x.r, 1e-300)) ** 2 for x in (sure, widened))
    sd = np.sqrt(np.maximum(after - before, 0)) / special.ndtri((1 + level) / 2)
    return np.nan_to_num(np.sign(sure.r - 1) * sd)


def _weights_note(fit: Fit) -> str:
    """Say how much of the departures from the common curve each graph's linked curve holds."""
    shared, (common, mapped, _) = fit.state.shared, fit.state.curves.counts
    departures = (fit.state.point.curve - shared.common) * fit.epidemic.known
    shares = []
    for part in slice(common, common + mapped), slice(common + mapped, None):
        linked = shared.loadings[:, part] @ shared.values[:, part].T
        linked = shared.knots.curves(linked) if shared.knots else 0 * departures
        shares.append(np.clip(np.vdot(linked, departures) / (np.sum(departures**2) + 1e-300), 0, 1))
    return (
        f"Of the territories' departures from the common curve, the map of neighbours accounts for "
        f"{shares[0]:.0%} and the learned graph for {shares[1]:.0%}."
    )


def _has_infectors(epidemic: Epidemic, mean: Means) -> Mask:
    """Mark the days from the first report on which somebody can have been infected by another."""
    lag = epidemic.first.reporting.delay.size - 1
    begun = np.arange(mean.phi.shape[1]) >= epidemic.known.argmax(axis=1)[:, None] - lag
    explained = mean.cases - epidemic.imported - epidemic.seeds
    enough = np.maximum(nearby(mean.phi), nearby(explained)) >= 1
    return begun & enough & (mean.phi > 15 * BACKGROUND) & (epidemic.seeds < explained)


def _detected(epidemic: Epidemic) -> Mask | bool:
    """Samples that find nothing for weeks are like weeks without cases, and give no R."""
    if not all(signal.sampled for signal in epidemic.signals):
        return True
    found = (x.known & (x.limit is None or np.isinf(x.limit)) for x in epidemic.signals)
    return _near(np.logical_or.reduce([*found]))


def _near(days: Mask) -> Mask:
    return ndimage.maximum_filter1d(days, 2 * _FARTHEST_FROM_REPORT + 1, axis=1)


def _assumed(epidemic: Epidemic, cases: Floats, mean: Means) -> Floats:
    """Return the share of Φ that comes from before the first report."""
    before = np.arange(cases.shape[1]) < epidemic.known.argmax(axis=1)[:, None]
    inside = epidemic.renewal.infectiousness(cases * ~(before & epidemic.past[:, None]))
    return 1 - inside / np.maximum(mean.phi, 1e-9)


def _as_used(seen: Observation, near: Mask) -> Floats:
    """Return the repaired counts, with the rows that are partly in scaled up."""
    signal, counts = seen.epidemic.first, np.pad(seen.repaired.counts, ((0, 0), (seen.pad, 0)))
    scaled = signal.reports / signal.reporting.total(signal.reporting.share)
    counts = np.where(signal.known & seen.incomplete, scaled, counts)
    if signal.limit is not None:
        counts = np.minimum(counts, (signal.limit - 0.5) / signal.reporting.span)
    blank = np.repeat(np.isnan(seen.given), seen.repaired.counts.shape[1] // seen.given.shape[1], 1)
    absent = np.pad(blank, ((0, 0), (seen.pad, 0))) & (signal.days_left < 0) & ~seen.incomplete
    return np.where((near | (counts == 0)) & ~absent, counts, np.nan)
