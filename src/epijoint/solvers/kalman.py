"""One day of the Kalman filter and of its smoother.

A day is a list of equations that are applied in turn to the state x. Each is one of

    x[target] ← Σ coefficient · x[source] + input + noise,
    0 = x[target] + input + noise,                          an observation.

The backward pass is de Jong's. For each noise of variance v it gives a score r and a curvature N:
the posterior mean is v·r, and (r² − N)/2 is the derivative of the log marginal likelihood by v.
The score is also its derivative by the input. The numbers here are the symbols of `tracing`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from epijoint.solvers.tracing import Array, Integer

Numbers = dict[str, Any]


class Equation(NamedTuple):
    """An observation has no `terms`. A term has its source, and the factor and plane to multiply.

    A factor depends on the day's regime, and a plane on the territory and day. None stands for 1,
    and as the plane of the `variance`, for 0. A `value` is one whose posterior is wanted.
    """

    target: int
    terms: tuple[tuple[int, int | None, int | None], ...]
    variance: int | None
    name: str
    value: bool


class Model(NamedTuple):
    """The equations of a day, and the number of states."""

    equations: tuple[Equation, ...]
    size: int

    @property
    def scores(self) -> list[str]:
        return [each.name for each in self.equations if each.name]

    @property
    def values(self) -> list[str]:
        return [each.name for each in self.equations if each.value]

    @property
    def observations(self) -> list[str]:
        return [each.name for each in self.equations if not each.terms]

    @property
    def filtered(self) -> list[str]:
        """What the forward pass keeps for the backward one."""
        return self.observations + self.values


@dataclass(frozen=True)
class Symmetric:
    """A matrix that is kept in the lower triangle of a flat array."""

    array: Array
    size: int

    def __getitem__(self, at: tuple[int, int]) -> Any:
        return self.array[max(at) * self.size + min(at)]

    def __setitem__(self, at: tuple[int, int], value: Any) -> None:
        self.array[max(at) * self.size + min(at)] = value


class Day:
    """Day `t` of a `block` of territories.

    The `tape` has the `planes`, `factors` and `regime`, and what the filter leaves in `gains`: for
    each observation its gain and then the precision of its surprise, and for each value its
    covariance with the state.
    """

    def __init__(self, model: Model, tape: Mapping[str, Array], block: Integer, t: Integer) -> None:
        self.states, self.planes = range(model.size), tape["planes"][block][t]
        self.gains = {name: tape[name][block][t] for name in model.filtered}
        factors = tape["factors"][tape["regime"][t]]

        def coefficient(factor: int | None, plane: int | None) -> Any:
            return (1 if factor is None else factors[factor]) * (
                1 if plane is None else self.planes[plane]
            )

        self.steps = [
            (each, [(source, coefficient(*rest)) for source, *rest in each.terms])
            for each in model.equations
        ]

    def covariance(self, p: Symmetric) -> None:
        """Carry the filter's covariance forwards, and leave the gains on the tape."""
        for each, terms in self.steps:
            i, variance = each.target, 0 if each.variance is None else self.planes[each.variance]
            if not terms:
                gains, row = self.gains[each.name], [p[i, j] for j in self.states]
                gains[p.size] = precision = 1 / (row[i] + variance)
                for j in self.states:
                    gains[j] = gain = precision * row[j]
                    for k in range(j + 1):
                        p[j, k] -= gain * row[k]
                continue
            row = [sum(c * p[s, j] for s, c in terms) for j in self.states]
            row[i] = variance + sum(c * row[s] for s, c in terms)
            for j in self.states:
                p[i, j] = row[j]
                if each.value:
                    self.gains[each.name][j] = row[j]

    def curvature(self, n: Symmetric, shared: str) -> tuple[Numbers, Any]:
        """Carry the curvature backwards. Return each score's, and the `shared` value's variance."""
        found: Numbers = {}
        for each, terms in reversed(self.steps):
            i = each.target
            if not terms or each.name == shared:
                vector = [self.gains[each.name][j] for j in self.states]
                image = [_dot((n[j, k] for k in self.states), vector) for j in self.states]
                form = _dot(image, vector)
                if terms:
                    variance = vector[i] - form
                else:
                    found[each.name] = self.gains[each.name][n.size] + form
                    image[i] = image[i] + image[i] - found[each.name]
                    for j in self.states:
                        n[i, j] -= image[j]
                    continue
            row = [n[i, j] for j in self.states]
            found[each.name], row[i] = row[i], 0
            for s, c in terms:
                row[s] += 0.5 * c * found[each.name]
            changed: dict[tuple[int, int], Any] = {(max(i, j), min(i, j)): 0 for j in self.states}
            for s, c in terms:
                for j in self.states:
                    at = max(s, j), min(s, j)
                    before = changed.pop(at) if at in changed else n[at]
                    value = before + (1 + (s == j)) * c * row[j]
                    if i in at:
                        changed[at] = value
                    else:
                        n[at] = value
            for at, value in changed.items():
                n[at] = value
        return found, variance

    def forwards(self, state: Array, inputs: Numbers) -> Numbers:
        """Carry the filter's mean forwards. Return the surprises and the values so far."""
        x, found = [state[j] for j in self.states], {}
        for each, terms in self.steps:
            i, given = each.target, inputs.get(each.name, 0)
            if not terms:
                found[each.name] = surprise = 0 - given - x[i]
                x = [x[j] + self.gains[each.name][j] * surprise for j in self.states]
                continue
            x[i] = sum((c * x[s] for s, c in terms), given)
            if each.value:
                found[each.name] = x[i]
        for j in self.states:
            state[j] = x[j]
        return found

    def backwards(self, state: Array, filtered: Numbers) -> Numbers:
        """Carry the state's score backwards. Return the scores, and each smoothed "value name"."""
        r, scores = [state[j] for j in self.states], {}
        for each, terms in reversed(self.steps):
            i, name = each.target, each.name
            if name in self.gains:
                later = _dot((self.gains[name][j] for j in self.states), r)
            if not terms:
                scores[name] = self.gains[name][len(r)] * filtered[name] - later
                r[i] += scores[name]
                continue
            if each.value:
                scores[f"value {name}"] = filtered[name] + later
            scores[name], r[i] = r[i], 0
            for s, c in terms:
                r[s] += c * scores[name]
        for j in self.states:
            state[j] = r[j]
        return scores


def _dot(left: Iterable[Any], right: list[Any]) -> Any:
    """In two sums, so that the processor need not wait for each term."""
    products = [a * b for a, b in zip(left, right, strict=True)]
    return sum(products[::2]) + sum(products[1::2])
