"""What a territory's filter has to say of the knots of a curve that it shares with others.

A knot reaches three intervals. The filter forgets a pulse there within `memory` intervals, and
the smoother feels it a few intervals early. So each day follows only `reach` knots: in interval i
the ath is knot i + a + 3 − memory, which has row i + a in the arrays here.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epijoint.model.knots import Knots
from epijoint.solvers.kalman import Day, Model
from epijoint.solvers.passes import Arrays, unpack
from epijoint.solvers.tracing import Array, clear, packed, traced


@dataclass(frozen=True)
class Pulses(Knots):
    """Knots, and how many intervals a pulse at one is followed for."""

    memory: int
    reach: int

    @cached_property
    def pulses(self) -> np.ndarray:
        """The splines (days, memory) of the knots that the filter remembers."""
        pulses = packed(self.days, self.memory)
        pulses["lanes"][:, -3:] = self.basis.data.reshape(-1, 3, 1)
        return pulses

    def room(self, model: Model, wanted: int) -> dict[str, np.ndarray]:
        """Return what `respond` works in."""
        rows = self.size + self.reach
        shapes = dict.fromkeys(model.filtered, (self.days, self.reach))
        shapes |= {"states": (rows, model.size), "band": (rows, self.memory)}
        shapes |= {"effects": (wanted, self.reach), "out": (self.days, wanted)}
        return {name: packed(*shape) for name, shape in shapes.items()}


@traced
def respond(
    blocks: Array, model: Model, tape: Arrays, shared: str, memory: int, reach: int,
    interval: Array, pulses: Array, room: Arrays, precision: Array, covariance: Array,
    caused: Arrays,
) -> None:  # fmt: skip
    """Fill the band `precision` (C, K, memory), and `caused` (C, T) if that has any days.

    That is the variance which the band `covariance` (C, K, memory) of the knots causes in the
    scores and the value that it names.
    """
    states, band, effects = room["states"], room["band"], room["effects"]
    filtered = [*model.observations, shared]
    for block in blocks:
        clear(states), clear(band)
        for t in interval.indices():
            day, first = Day(model, tape, block, t), interval[t]
            for a in pulses[t].indices():
                found = day.forwards(states[first + a], {shared: pulses[t][a]})
                for name in filtered:
                    room[name][t][a] = found[name]
            for name in model.observations:
                surprises = [room[name][t][a] for a in range(memory)]
                for a in range(memory):
                    row, weighted = band[first + a], day.gains[name][model.size] * surprises[a]
                    for b in range(a, memory):
                        row[b - a] += weighted * surprises[b]
        out = precision.rows(block)
        for k in out.indices():
            for d in out[k].indices():
                out[k][d] = band[k + (memory - 3)][d]

        clear(states), clear(band)
        given, rows = covariance.rows(block), [x.rows(block) for x in caused.values()]
        for k in given.indices():
            for d in given[k].indices():
                band[k + (memory - 3)][d] = given[k][d]
        for t in rows[0].indices(backwards=True):
            day, first = Day(model, tape, block, t), interval[t]
            for a in effects[0].indices():
                before = dict.fromkeys(model.values, 0) | {x: room[x][t][a] for x in filtered}
                found = day.backwards(states[first + a], before)
                for index, name in enumerate(caused):
                    effects[index][a] = found[name]
            for which in effects.indices():
                x, total = [effects[which][a] for a in range(reach)], 0
                for a in range(reach):
                    row = band[first + a]
                    later = sum(row[b - a] * x[b] for b in range(a + 1, min(a + memory, reach)))
                    total += x[a] * (row[0] * x[a] + 2 * later)
                room["out"][t][which] = total
        unpack(room["out"], rows)
