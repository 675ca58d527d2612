"""Built-in designs: the paper's, and test epidemics whose curves are drawn at random."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from epijoint.arrays import Floats, Ints
from epijoint.errors import InputError, suggest
from epijoint.model.delay import Delay
from epijoint.model.graph import unit_laplacian
from epijoint.simulation.sampling import Sampling
from epijoint.simulation.simulator import Design, clustered

# Every case of these is seen, so their noise goes on to infect.
TEST_EPIDEMICS = (
    "clusters",
    "unrelated",
    "continuum",
    "lockdowns",
    "sparse",
    "overdispersed",
    "messy",
)
SAMPLED_EPIDEMICS = ("sampled", "surge", "delayed", "delayed-long", "late")
DESIGNS = ("paper", *TEST_EPIDEMICS, *SAMPLED_EPIDEMICS)

# (day, R) corners of the paper's fits to France, South Africa and India from 2021-04-01.
_PAPER_KNOTS = (
    ((1, 0.8137), (21, 0.9659), (42, 0.9147), (70, 0.8317)),
    ((1, 0.8879), (57, 1.3769), (70, 1.3343)),
    ((1, 1.2751), (16, 1.5452), (17, 1.5482), (32, 1.1344), (46, 0.8172), (70, 0.6446)),
)
_PAPER_FIRST_COUNTS = (59050.0, 1422.0, 72330.0)
SIZES = (6, 4, 3, 2, 1, 1, 1)
DAYS = 150
_LOWEST, _LEVEL, _HIGHEST = 0.7, 1.05, 1.4
_CONTINUUM_LAG = 2
# Mean and SD in days, as for cases by date of report and for deaths.
_DELAYS = {"delayed": (7, 3.5), "delayed-long": (21, 8)}

Curves = Callable[[np.random.Generator, int, int], Floats]


def _waves(rng: np.random.Generator, count: int, days: int) -> Floats:
    """Add a slow and a fast sinusoid, with periods from 35 to 130 days."""
    shape = (count, 2, 1)
    period = rng.uniform([[70], [35]], [[130], [55]], shape)
    height = rng.uniform([[0.17], [0.1]], [[0.25], [0.16]], shape)
    phase = 2 * np.pi * (np.arange(days) / period + rng.random(shape))
    return _LEVEL + (height * np.sin(phase)).sum(axis=1)


def _walks(rng: np.random.Generator, count: int, days: int) -> Floats:
    """Smooth a random walk that is pulled back to 1: turns come at no fixed period."""
    margin = 100
    steps = rng.standard_t(5, (count, days + 2 * margin))
    walk = np.cumsum(steps, axis=1)
    walk = ndimage.gaussian_filter1d(walk, 5, axis=1) - ndimage.gaussian_filter1d(walk, 25, axis=1)
    walk = walk[:, margin:-margin]
    walk = (walk - walk.mean(axis=1, keepdims=True)) / walk.std(axis=1, keepdims=True)
    return _LEVEL + 0.35 * np.tanh(walk * rng.uniform(0.5, 0.7, (count, 1)))


FAMILIES: dict[str, Curves] = {"waves": _waves, "walks": _walks}


def _lockdowns(rng: np.random.Generator, waves: Floats) -> Floats:
    """Alternate growth and decline, switching within a few days, under a trace of `waves`."""
    count, days = waves.shape
    curves = np.empty((count, days))
    for curve in curves:
        day, growing = -int(rng.integers(15)), rng.random() < 0.7
        while day < days:
            length = int(rng.integers(28, 50))
            curve[max(day, 0) :] = rng.uniform(1.16, 1.32) if growing else rng.uniform(0.82, 0.94)
            day, growing = day + length, not growing
    return ndimage.uniform_filter1d(curves, 3, axis=1) + 0.2 * (waves - 1)


def paper_design() -> Design:
    """Return the paper's three clusters of three territories over 70 days."""
    curves = np.array([np.interp(np.arange(1, 71), *np.transpose(k)) for k in _PAPER_KNOTS])
    return Design(**clustered(curves, np.full(3, 3), np.repeat(_PAPER_FIRST_COUNTS, 3)))


def draw_design(
    name: str, rng: np.random.Generator, curves: str, sizes: Ints | None, days: int
) -> Design:
    """Return one of the `DESIGNS`; a test epidemic has groups of these `sizes` (K,).

    From equal states of `rng`, "messy" and "clusters" have the same truth.
    """
    if name not in DESIGNS:
        raise InputError(f"There is no design named {name!r}. {suggest(str(name), DESIGNS)}")
    if curves not in FAMILIES:
        raise InputError(f"There are no curves named {curves!r}. {suggest(str(curves), FAMILIES)}")
    if name == "paper":
        return paper_design()
    groups = np.array(SIZES) if sizes is None else sizes
    if name in SAMPLED_EPIDEMICS:
        return _sampled_design(name, rng, FAMILIES[curves], groups, days)

    territories = int(groups.sum())
    first_counts = _log_uniform(rng, *((4, 20) if name == "sparse" else (60, 6000)), territories)
    dispersion = np.maximum(
        np.round(first_counts * _log_uniform(rng, 0.007, 0.042, territories)), 1
    )
    if name in ("sparse", "overdispersed"):
        dispersion = np.ones(territories)

    sizes = np.ones(territories, dtype=np.int64)
    if name == "continuum":
        delays = _CONTINUUM_LAG * np.arange(territories)
        wave = FAMILIES[curves](rng, 1, days + delays[-1])[0]
        r = wave[np.arange(days) + delays[::-1, None]]
    else:
        if name != "unrelated":
            sizes = groups
        r = FAMILIES[curves](rng, sizes.size, days)
        if name == "lockdowns":
            r = _lockdowns(rng, r)

    design = Design(**clustered(np.clip(r, _LOWEST, _HIGHEST), sizes, first_counts))
    # With so few cases as in "sparse", a single seed day would often be the outbreak's last.
    design = replace(design, dispersion=dispersion, steady_past=True, enduring=name == "sparse")
    if name == "continuum":
        chain = np.eye(territories, k=1) + np.eye(territories, k=-1)
        return replace(design, clusters=np.ones_like(sizes), laplacian=unit_laplacian(chain))
    return replace(design, size=20.0 if name == "overdispersed" else None, messy=name == "messy")


def _sampled_design(
    name: str, rng: np.random.Generator, family: Curves, sizes: Ints, days: int
) -> Design:
    territories = int(sizes.sum())
    waves = family(rng, sizes.size + 1, days)
    common, own = waves[0], waves[1:]
    if name in ("sampled", "late"):
        r, seen = common * (own / _LEVEL) ** 0.4, _log_uniform(rng, 4, 60, territories)
    elif name == "surge":
        r, seen = (own / _LEVEL) ** 0.1, _log_uniform(rng, 4, 60, territories)
        # The last territory leaves its group, if it has one.
        if sizes[-1] > 1:
            r, sizes = np.vstack([r, r[-1]]), np.r_[sizes[:-1], sizes[-1] - 1, 1]
        first = int(days * rng.uniform(0.4, 0.6))
        r[-1, first : first + 14], r[-1, first + 14 : first + 42] = 3, 0.6
        seen[-1] = rng.uniform(2, 4)
    else:
        r = np.clip(_lockdowns(rng, own), _LOWEST, _HIGHEST)
        seen = _log_uniform(rng, 20, 600, territories)
    sampling = Sampling(
        size=_log_uniform(rng, 10, 40, territories),
        delay=Delay.from_mean_sd(*_DELAYS[name]) if name in _DELAYS else None,
        weekly=name == "surge",
        late=name == "late",
    )
    return Design(**clustered(r, sizes, seen), steady_past=True, sampling=sampling)


def _log_uniform(rng: np.random.Generator, low: float, high: float, count: int) -> Floats:
    return np.exp(rng.uniform(np.log(low), np.log(high), count))
