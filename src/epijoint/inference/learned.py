"""What a fit learned that changes slowly, and that a refit of the last weeks can therefore hold."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from epijoint.arrays import Floats, Ints
from epijoint.inference.noise import LEAST_RELATIVE, Levels, Noise
from epijoint.inference.smoothness import Size, Smoothness
from epijoint.model.graph import Graph

_POISSON = {"linear": 1.0, "quadratic": LEAST_RELATIVE, "drift": 1.0}


@dataclass(eq=False)
class Learned:
    """Numbers by name: (C,) arrays in `each`, and in `shared` those that hold for all.

    `graph` is the one that the last days were pooled along.
    """

    graph: Graph
    each: dict[str, Floats] = field(default_factory=dict)
    shared: dict[str, float] = field(default_factory=dict)

    def keep(self, level: str, size: Size, noise: Noise | None = None) -> None:
        self.each |= {f"{level} bend": size.bend, f"{level} spread": size.spread}
        if noise:
            columns = noise.levels.linear, noise.levels.quadratic, noise.drift
            for name, values in zip(_POISSON, columns, strict=True):
                self.each[f"{level} {name}"] = values[:, -1].copy()
            self.shared[f"{level} share"] = noise.share

    def keep_common(self, size: Size) -> None:
        self.shared |= {"common bend": size.bend.item(), "common spread": size.spread.item()}

    def common(self) -> Size:
        return Size(*np.array([[self.shared["common bend"]], [self.shared["common spread"]]]))

    def smoothness(self, level: str, jump: Floats) -> Smoothness:
        size = Size(self.each[f"{level} bend"], self.each[f"{level} spread"])
        return Smoothness(size, size, np.ones_like(jump), jump, held=True)

    def noise(self, level: str, shape: tuple[int, ...], known: Floats | None) -> Noise:
        """Return a level's noise, whose drift is still to learn unless γ (C,) is `known`."""
        linear, quadratic, drift = (self.each[f"{level} {name}"][:, None] for name in _POISSON)
        levels = Levels(linear if known is None else known[:, None], quadratic)
        prior, share = levels if known is None else None, self.shared[f"{level} share"]
        none = np.zeros(shape)
        return Noise(levels, prior, drift + none, none, none > 0, share, held=True)

    def renumber(self, new: Ints, size: int) -> Learned:
        """Move territory i to `new[i]`, or drop it at -1.

        One that has had no cases yet gets the usual curves, and Poisson's noise.
        """
        each = {
            name: np.full(size, _POISSON.get(name.split()[-1]) or np.median(values))
            for name, values in self.each.items()
        }
        for name, values in each.items():
            values[new[new >= 0]] = self.each[name][new >= 0]
        return Learned(self.graph.renumber(new, size), each, dict(self.shared))
