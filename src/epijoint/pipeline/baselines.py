"""Run the paper's estimator, `cori` or `ml`."""

import numpy as np

from epijoint.model.classical import (
    GammaMixture,
    GammaPosterior,
    cori,
    cori_mixture,
    maximum_likelihood,
)
from epijoint.model.windows import trailing_sum
from epijoint.paper.uncertainty.intervals import PoissonRate
from epijoint.pipeline import forecast, paper
from epijoint.pipeline.as_given import Series, renormalised
from epijoint.pipeline.flags import few_cases, flags
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.interval_error import with_interval_error
from epijoint.pipeline.outcome import Estimates, Outcome
from epijoint.pipeline.settings import Settings


def run(inputs: Inputs) -> Outcome:
    series, solution, window, settings = Series(inputs), None, inputs.window, inputs.settings
    weight = series.fitted(series.weight) * series.informed[:, None]
    counts, phi = weight * series.fitted(series.local), weight * series.fitted(series.phi)
    if settings.penalties:
        r, solution = paper.solve(series, inputs)
        rate = paper.uncertainty(series, r, solution, inputs)
        estimates = Estimates(r, *rate.interval(settings.level), rate.above_one())
    elif settings.method == "ml":
        r = maximum_likelihood(counts, phi)
        rate = PoissonRate(r, np.full_like(r, np.nan))
        estimates = Estimates(r, rate.exposure, rate.exposure, rate.exposure)
    else:
        estimates, rate = _read(cori(counts, phi, settings.window), phi, settings)
    estimates, growth = with_interval_error(estimates, series.counts, inputs)
    if settings.method == "cori" and any(len(i.quadrature()) > 1 for i in window.intervals):
        estimates, rate = _read(_mixture(series, counts, weight, inputs), phi, settings)

    r, last = estimates.r, PoissonRate(rate.r[:, -1], rate.exposure[:, -1])
    reasons = {
        "few cases": few_cases(series.phi),
        "no report": series.weight == 0,
        "incomplete": inputs.incomplete[:, window.columns],
    }
    return Outcome(
        estimates=estimates,
        growth=growth,
        flag=flags(r, series.assumed, reasons),
        repaired=series.counts,
        fitted=r * series.fitted(series.phi) + series.fitted(series.counts - series.local),
        forecast=forecast.of_baseline(inputs, series, last, r),
        infectiousness=series.phi,
        dispersion=np.median(window.shown(series.dispersion), axis=1),
        informed=series.informed,
        comparable=series.informed,
        solution=solution,
    )


def _read(
    posterior: GammaPosterior | GammaMixture, phi: np.ndarray, settings: Settings
) -> tuple[Estimates, PoissonRate]:
    """Cori's posterior says nothing where its window holds no infectiousness."""
    tail, said = (1 - settings.level) / 2, trailing_sum(phi, settings.window) > 0
    parts = posterior.mean, *map(posterior.quantile, (tail, 1 - tail)), posterior.above(1)
    estimates = Estimates(*(np.where(said, part, np.nan) for part in parts))
    return estimates, PoissonRate(estimates.r, posterior.rate)


def _mixture(
    series: Series, counts: np.ndarray, weight: np.ndarray, inputs: Inputs
) -> GammaPosterior | GammaMixture:
    """Average over the serial intervals that their errors allow, as EpiEstim does."""
    window, settings = inputs.window, inputs.settings
    nodes = [interval.quadrature(fine=True) for interval in window.intervals]
    count = max(map(len, nodes))

    def phi(number: int) -> np.ndarray:
        intervals = [own[number % len(own)][1] for own in nodes]
        return weight * series.fitted(renormalised(series.counts, intervals, window.regime))

    return cori_mixture(counts, map(phi, range(count)), [1 / count] * count, settings.window)
