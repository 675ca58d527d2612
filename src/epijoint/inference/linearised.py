"""The model near a point, as a linear state-space system for each territory.

Cases are counted from the point's, and all else from zero. Variances follow the point's means, so
that the optimum solves the equations of a count's quasi-likelihood however few the cases are.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from epijoint.arrays import Floats
from epijoint.inference.point import Means, Point
from epijoint.model.epidemic import BACKGROUND, Epidemic, Observed
from epijoint.model.parameters import ROUGH_KEPT, Parameters, oscillation
from epijoint.solvers.system import Named, System

# An outbreak begins further from R = 1 than it later stays, by this SD of log R.
_FIRST_SD = 0.7
# The SD of the log of a further signal's scale, before any data.
_VAGUE = 10.0


@dataclass(frozen=True, eq=False)
class Linearised:
    """The system, its inputs but for the shared curves, and the variances of the two noises."""

    system: System
    inputs: Named
    transmission: Floats
    sampling: tuple[Floats, ...]


def linearise(
    epidemic: Epidemic, point: Point, mean: Means, parameters: Parameters, contrast: Floats
) -> Linearised:
    """Write down a day. β multiplies the (T,) `contrast`."""
    chain, regimes, size = epidemic.chain, len(epidemic.renewal.weights), len(point.cases)
    spread, new = parameters.spread[:, 0], ~epidemic.past & (epidemic.gain is None)
    first = {"level": spread + new * _FIRST_SD**2, "slope": spread * parameters.frequency**2}
    first |= {"loading": parameters.loading[:, 0], "past": np.ones(size)}
    first |= {f"scale {s}": np.full(size, _VAGUE**2) for s in range(1, len(epidemic.signals))}
    system = System(point.cases.shape, epidemic.renewal.regime, first)

    memory = [f"memory {k}" for k in range(chain.weights.shape[1])]
    for stage, earlier in reversed(list(zip(memory, ["cases", *memory], strict=False))):
        system.assign(stage, (stage, chain.kept), (earlier, 1 - chain.kept))
    a1, a2 = oscillation(parameters.frequency)
    system.assign(
        "slope", ("slope", -a2), ("level", a1 + a2 - 1), name="slope", variance=parameters.slope
    )
    system.assign("level", ("level", 1), ("slope", 1), name="jump", variance=parameters.jump)
    system.assign("rough", ("rough", ROUGH_KEPT), name="rough", variance=parameters.rough)
    for s, noise in enumerate(parameters.noises):
        system.assign(f"scale {s}", (f"scale {s}", 1), name=f"shift {s}", variance=noise.shift)
    # Yesterday's cases are in the memory by now, so their place can hold log R for a moment.
    parts = ("level", 1), ("rough", 1), ("loading", 1, contrast)
    system.assign("cases", *parts, name="curve", value=True)

    gamma = [n.dispersion(m) for n, m in zip(parameters.noises, mean.reports, strict=True)]
    local = np.maximum(mean.cases - epidemic.imported, 0) * epidemic.modelled
    transmission = parameters.transmission * gamma[0] * local
    growth = mean.r if epidemic.gain is None else mean.r * epidemic.gain
    # That nobody saw the background's cases says nothing of R.
    real = np.square(np.square(mean.phi / (10 * BACKGROUND)))
    exposure, lacking = mean.r * mean.phi * real / (1 + real), mean.cases - point.cases
    system.assign(
        "cases",
        ("cases", 1, exposure),
        *((stage, chain.weights[:regimes, k], growth) for k, stage in enumerate(memory)),
        ("past", 1, point.cases * ~epidemic.modelled),
        # Or else fewer cases at a larger scale would seem to need less transmission noise.
        ("scale 0", 1, lacking),
        name="transmission",
        variance=transmission + epidemic.seeds**2,
        value=True,
    )
    inputs = {"transmission": lacking * (1 - point.scales[0]) - exposure * point.curve}

    sampling = []
    for s, (signal, noise) in enumerate(zip(epidemic.signals, parameters.noises, strict=True)):
        reporting, share, due = signal.reporting, mean.shares[s], mean.due[s]
        late = zip(memory, chain.weights[regimes + s], strict=True)
        system.assign(
            f"sum {s}",
            (f"sum {s}", 1, reporting.continues),
            ("cases", reporting.delay[0], share),
            *((stage, weight, share) for stage, weight in late if weight),
            (f"scale {s}", 1, due),
        )
        sampling.append((1 - parameters.transmission * (s == 0)) * gamma[s] * mean.reports[s])
        variance = sampling[s] + noise.outlier + share_variance(signal, due) + 1e-9
        reports, variance = _uncensored(signal, due, variance)
        system.observe(
            f"sum {s}", name=f"report {s}", variance=np.where(signal.observed, variance, np.inf)
        )
        expected = reporting.total(due * (1 - point.scales[s]))
        inputs[f"report {s}"] = np.where(signal.observed, expected - reports, 0)
    return Linearised(system, inputs, transmission, tuple(sampling))


def share_variance(signal: Observed, due: Floats) -> Floats | float:
    """Return what holidays and a nowcast's errors add to the variance of each report alone."""
    reporting = signal.reporting
    if not (reporting.holiday.any() or reporting.error.any()):
        return 0.0
    return reporting.total(signal.share_sd * due) ** 2


def _uncensored(signal: Observed, due: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Give a report below a limit the value and variance that match its likelihood at the mean."""
    if signal.limit is None:
        return signal.reports, variance
    below, reports, variance = np.isfinite(signal.limit), signal.reports.copy(), variance.copy()
    sd, mean = np.sqrt(variance[below]), signal.reporting.total(due)
    z = np.clip((signal.limit[below] - mean[below]) / sd, -30, 6)
    hazard = np.exp(-(z**2) / 2 - special.log_ndtr(z)) / np.sqrt(2 * np.pi)
    reports[below] = mean[below] - sd / (hazard + z)
    variance[below] /= hazard * (hazard + z)
    return reports, variance
