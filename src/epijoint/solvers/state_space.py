"""Filter, smooth and draw a `System`, with its blocks of territories spread over the cores."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.solvers import passes
from epijoint.solvers.pulses import Pulses, respond
from epijoint.solvers.system import Named, System
from epijoint.solvers.threads import over_rows
from epijoint.solvers.tracing import WIDTH, packed

# Blocks times days whose tape stays in the processor's cache from one pass to the next.
_CACHED = 4000
# Each draw of a block starts at one of this many places in a pool of normals.
_PLACES = 2**16


@dataclass(frozen=True, eq=False)
class Smoothed:
    """(C, T) arrays by equation, the first state's scores (C,), and the log likelihood (C, T)."""

    scores: Named
    values: Named
    first_scores: Named
    evidence: Floats


class Filter:
    """A system's gains, from which any inputs are smoothed in a few operations a day.

    The equation named `shared` takes a curve that territories share, and has a value.

    Attributes
    ----------
    curvatures, first_curvatures : dicts of (C, T) and (C,) arrays
        Of each score.
    variance : (C, T) array
        Of the shared equation's value, if its input is known.
    """

    def __init__(self, system: System, shared: str) -> None:
        (self.size, self.days), self.model, self.shared = system.shape, system.model(), shared
        self.states, self.blocks, n = system.states, -(-self.size // WIDTH), len(system.states)
        factors = packed(system.regime.max() + 1, len(system.factors))
        for index, factor in enumerate(system.factors):
            factors["lanes"][:, index].T[:] = np.atleast_1d(factor)[: len(factors)]
        widths = dict.fromkeys(self.model.filtered, n + 1)
        self.tape = {"regime": system.regime.astype(np.int64), "factors": factors} | {
            name: packed(self.blocks, self.days, width, zero=False)
            for name, width in (widths | {"planes": len(system.planes)}).items()
        }
        self.first = np.zeros((self.size, n))
        for name, variance in system.first.items():
            self.first[:, self.states[name]] = variance
        planes = [np.atleast_2d(np.asarray(plane, float)) for plane in system.planes]
        found, first = self._planes([*self.model.scores, "variance"]), np.empty_like(self.first)
        last = packed(self.blocks, n * n, zero=False)

        def factorise(blocks: Ints) -> None:
            room, together = self._room(found, n * n), -(-_CACHED // self.days)
            for start in range(0, blocks.size, together):
                some = blocks[start : start + together]
                passes.pack(some, planes, self.tape["planes"])
                passes.covariances(some, self.model, self.tape, self.first, last)
                passes.curvatures(some, self.model, self.tape, shared, room, found, first)

        self._each(factorise)
        self.variance = found.pop("variance")
        self.curvatures, self.first_curvatures = found, dict(zip(self.states, first.T, strict=True))

    def smooth(self, inputs: Mapping[str, Floats]) -> Smoothed:
        """Return the posterior means, given the inputs that are not zero."""
        model, seen = self.model, self.model.observations
        surprises = [f"{part} {name}" for name in seen for part in ("precision", "misfit")]
        found = self._planes([*model.scores, *(f"value {x}" for x in model.values), *surprises])
        first, evidence = self._smooth(self.tape, inputs, found), np.zeros((self.size, self.days))
        for name in seen:
            # After months of growth without a report it is all but 0, and rounding picks its sign.
            precision = np.abs(found[f"precision {name}"])
            evidence += np.log(precision / (2 * np.pi) + (precision == 0)) - found[f"misfit {name}"]
        return Smoothed(
            scores={name: found[name] for name in model.scores},
            values={name: found[f"value {name}"] for name in model.values},
            first_scores=dict(zip(self.states, first.T, strict=True)),
            evidence=evidence / 2,
        )

    def shared_score(self, inputs: Mapping[str, Floats]) -> Floats:
        """Return only the score (C, T) of the shared equation."""
        self._smooth(self.tape, inputs, found := self._planes([self.shared]))
        return found[self.shared]

    def respond(
        self, knots: Pulses, covariance: Floats | None, names: Sequence[str]
    ) -> tuple[Floats, Named]:
        """Smooth a pulse at each knot of the shared curve.

        Returns the band (C, K, memory) of the precision that each territory gives the knots, and
        the variance (C, T) that the band `covariance` (C, K, memory) of theirs causes in what
        `names` has: scores, and the shared equation's "value".
        """
        precision = np.empty((self.size, knots.size, knots.memory))
        caused = wanted = self._planes(names)
        if covariance is None:
            caused = {name: np.zeros_like(x) for name, x in caused.items()}
            covariance, wanted = np.zeros((1, 0, 0)), {k: x[:, :0] for k, x in caused.items()}

        def run(blocks: Ints) -> None:
            pulses = knots.memory, knots.reach, knots.interval, knots.pulses
            given = self.model, self.tape, self.shared, *pulses, knots.room(self.model, len(wanted))
            respond(blocks, *given, precision, covariance, wanted)

        self._each(run)
        return precision, caused

    def precision_of(self, name: str, days: Ints, sizes: Floats) -> Floats:
        """Return the joint precision (C, m, m) of inputs to an equation, on (C, m) late `days`."""
        begin = int(days.min(initial=self.days - 1, where=sizes != 0))
        tape, at = self._between(begin, self.days), (days - begin).clip(0)
        rows, score = np.arange(self.size), np.empty((self.size, self.days - begin))
        columns = []
        for day, size in zip(at.T, sizes.T, strict=True):
            pulse = np.zeros_like(score)
            pulse[rows, day] = size
            self._smooth(tape, {name: pulse}, {name: score})
            columns.append(-sizes * score[rows[:, None], at])
        return np.stack(columns, axis=2)

    def errors(
        self, rows: slice, shared: Callable[[slice], Floats], draws: int, days: int
    ) -> dict[str, np.ndarray]:
        """Draw the values less their posterior means, (draws, rows, days), on the last `days`.

        Smoothing a draw of every noise gives just that. `shared(rows)` draws the shared curve's
        error. The random numbers depend on the territory and the number of the draw alone.
        """
        (first, end, _), begin, model = rows.indices(self.size), self.days - days, self.model
        part = slice(first // WIDTH, -(-end // WIDTH))
        whole, n = slice(part.start * WIDTH, part.stop * WIDTH), model.size
        blocks, tape = np.arange(part.stop - part.start), self._between(begin, self.days, part)
        # The filter runs again up to the first day, on a tape of its own.
        before, last = self._between(0, begin, part), packed(blocks.size, n * n)
        before |= {name: packed(1, 1, n + 1) for name in model.filtered}
        passes.covariances(blocks, model, before, self.first[whole], last)
        noisy = [each.variance for each in model.equations if each.variance is not None]
        sd = packed(blocks.size, days, len(noisy))
        variance = tape["planes"]["lanes"][:, :, noisy]
        np.sqrt(variance, out=sd["lanes"], where=variance < np.inf)
        generators = map(np.random.default_rng, range(part.start, part.stop))
        given = {
            "root": _root(last["lanes"].transpose(0, 2, 1).reshape(-1, n, n)),
            "sd": sd,
            "curves": shared(whole).transpose(1, 0, 2),
            "normals": _normals(_PLACES + 2 ** (n + days * len(noisy)).bit_length()),
            "offset": np.array([each.integers(_PLACES, size=draws) for each in generators]),
        }
        found = {name: np.empty((draws, len(given["curves"]), days), "f4") for name in model.values}
        out = {f"value {name}": x.transpose(1, 0, 2) for name, x in found.items()}

        def run(some: Ints) -> None:
            passes.draw(some, model, tape, self.shared, given, self._room(out), out)

        over_rows(run, blocks, WIDTH * draws * days)
        return {name: x[:, first - whole.start : end - whole.start] for name, x in found.items()}

    def _smooth(self, tape: Named, inputs: Mapping[str, Floats], out: Named) -> Floats:
        first, given = np.empty_like(self.first), {k: np.atleast_2d(x) for k, x in inputs.items()}

        def run(blocks: Ints) -> None:
            passes.smooth(blocks, self.model, tape, given, self._room(out), out, first)

        self._each(run)
        return first

    def _each(self, function: Callable[[Ints], None]) -> None:
        # A cell of the filter is several times the work of one of most kernels.
        over_rows(function, np.arange(self.blocks), 4 * WIDTH * self.days)

    def _between(self, begin: int, end: int, blocks: slice = slice(None)) -> dict[str, np.ndarray]:
        """Return the tape of some days and blocks."""
        tape = {name: x[blocks, begin:end] for name, x in self.tape.items() if x.ndim == 3}
        return self.tape | tape | {"regime": self.tape["regime"][begin:end]}

    def _room(self, out: Named, size: int = 0) -> Named:
        return {
            "state": packed(size or self.model.size),
            "filtered": packed(self.days, len(self.model.filtered), zero=False),
            "out": packed(self.days, len(out), zero=False),
        }

    def _planes(self, names: Sequence[str]) -> Named:
        return dict(zip(names, np.empty((len(names), self.size, self.days)), strict=True))


@lru_cache(2)
def _normals(count: int) -> np.ndarray:
    """Blocks take stretches of these, since drawing afresh would take longer than smoothing."""
    normals = packed(count, zero=False)
    np.random.default_rng(0).standard_normal(out=normals["lanes"])
    return normals


def _root(lower: Floats) -> Floats:
    """Return square roots (C, n, n) of covariances that may be singular, from their lower half."""
    sd = np.sqrt(np.maximum(np.diagonal(lower, axis1=1, axis2=2), 1e-300))[:, :, None]
    values, vectors = np.linalg.eigh(np.clip(lower / sd / sd.mT, -1, 1))
    return sd * (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.mT
