"""R and the forecast of each group of territories, and of each total from its parts."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from epijoint.arrays import Floats
from epijoint.forecasting.forecast import LEVELS, quantiles
from epijoint.pipeline.default import Fitted
from epijoint.pipeline.groups import MOST_MISSING, Groups
from epijoint.pipeline.outcome import Estimates, Outcome
from epijoint.pipeline.window import Window


@dataclass(frozen=True, eq=False)
class Aggregates:
    """(G, days) arrays, and the forecast (G, weeks, levels), with NaN where nothing can be said."""

    estimates: Estimates
    infections: Floats
    forecast: Floats


def aggregate(groups: Groups, outcome: Outcome, days: int, level: float) -> Aggregates:
    """Sum up the last `days`. Without `outcome.group_sd` there is no interval."""
    own = np.array([x[:, -days:] for x in vars(outcome.estimates).values()])
    phi = np.nan_to_num(outcome.infectiousness[:, -days:])
    r = groups.pool(own[0], phi)
    sd = np.nan * r if outcome.group_sd is None else outcome.group_sd
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = np.exp(special.ndtri((1 + level) / 2) * sd)
        tables = np.array([r, r / reach, r * reach, special.ndtr(np.log(r) / sd)])
    # Where most cases are in territories that have gone silent, the group has no trend either.
    tables[3, groups.pool(np.isnan(own[3]) * 1.0, phi) > 0.5] = np.nan
    single = np.count_nonzero(groups.weights, axis=1) == 1
    tables[:, single] = own[:, groups.weights[single].argmax(axis=1)]
    cases = np.nan * phi if outcome.infections is None else outcome.infections
    infections = np.where(groups.add(~np.isnan(cases)) > 0, groups.add(cases), np.nan)

    draws = groups.add(outcome.forecast.draws)
    weeks = quantiles(np.sort(np.moveaxis(draws, 0, 2)), LEVELS)
    lacking = np.isnan(outcome.forecast.weeks[:, :1, 0])
    weeks[(groups.pool(lacking * 1.0, phi[:, -1:])[:, 0] > MOST_MISSING) | lacking.all()] = np.nan
    return Aggregates(Estimates(*tables), infections, weeks if (draws % 1).any() else weeks.round())


def with_totals(outcome: Outcome, groups: Groups, found: Aggregates, window: Window) -> Outcome:
    """Replace the default's fits of the totals, which could contradict their parts."""
    if outcome.group_sd is None or outcome.infections is None or not groups.totals:
        return outcome
    pooled = found.estimates
    slowest, fastest = map(window.growth_rate, (pooled.lower, pooled.upper))
    estimates = map(groups.with_totals, vars(outcome.estimates).values(), vars(pooled).values())
    return replace(
        outcome,
        estimates=Estimates(*estimates),
        growth=tuple(map(groups.with_totals, outcome.growth, (slowest, fastest))),
        infections=groups.with_totals(outcome.infections, found.infections),
    )


def group_sd(fitted: Fitted, groups: Groups, phi: Floats, interval_error: Floats) -> Floats:
    """Return the SD (G, days) of log Σ RΦ by the delta method, on the days of `phi` (rows, days).

    Given the shared curves, territories are independent. What those add to each one's variance is
    correlated as their sums of modes are. `interval_error` moves the log R of all together.
    """
    posterior, days = fitted.fit.posterior, np.s_[..., -phi.shape[1] :]
    shared, weights = posterior.shared, groups.weights[:, fitted.rows]
    caused, wider, between = _over_alternatives(fitted, weights, np.nan_to_num(phi))
    scale = caused * wider
    variance = weights**2 @ (scale**2 * posterior.filter.variance[days].clip(0))
    for together in scale * shared.drift[days], caused * interval_error:
        variance += (weights @ together) ** 2
    if shared.knots and shared.band is not None and posterior.response:
        knots, knot = np.unique(shared.knots.interval[days] + 1, return_inverse=True)
        loadings, covariance = shared.loadings, shared.band[knots, 0]
        of_modes = np.vecdot(loadings @ covariance, loadings).T[:, knot] + 1e-300
        effect = scale * np.sqrt(posterior.response.variance[days].clip(0) / of_modes)
        pooled = effect.T @ (weights[:, :, None] * loadings)
        variance += np.einsum("gtm,tmn,gtn->gt", pooled, covariance[knot], pooled)
    total = weights @ caused
    return np.sqrt(between + variance / np.where(total > 0, total, np.nan) ** 2)


def _over_alternatives(
    fitted: Fitted, weights: Floats, phi: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the mean of RΦ, the factor on its SD, and the variance of log Σ RΦ between them."""
    curve, variance = fitted.fit.state.point.curve, fitted.fit.posterior.variance
    first = curve.shape[1] - phi.shape[1]
    caused, within = phi * np.exp(curve[:, first:]), np.ones_like(phi)
    between = np.zeros((len(weights), phi.shape[1]))
    for alternative in fitted.alternatives:
        rows, chance = alternative.rows, alternative.chances[:, first:]
        days, members = slice(chance.shape[1]), weights[:, rows]
        log_r = (curve[rows, : alternative.shift.shape[1]] + alternative.shift)[:, first:]
        gap = phi[rows, days] * np.exp(np.minimum(log_r, 20)) - caused[rows, days]
        total = weights @ caused[:, days] + 1e-300
        if alternative.together:
            group, share = np.arange(len(weights)), chance.max(axis=0, initial=0)
            change = members @ (gap * (chance > 0))
        else:
            group, member = np.nonzero(members)
            change, share = members[group, member, None] * gap[member], chance[member]
        effect = np.log1p(np.maximum(change / total[group], -0.999))
        np.add.at(between[:, days], group, share * (1 - share) * effect**2)
        caused[rows, days] += chance * gap
        ratio = (alternative.variance / variance[rows, : alternative.shift.shape[1]])[:, first:]
        within[rows, days] += chance * (ratio - within[rows, days])
    return caused, np.sqrt(within), between
