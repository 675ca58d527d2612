"""The plain arguments of `estimate`, checked once."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from epijoint.errors import InputError, suggest
from epijoint.repair.steps import STEPS, check_steps

METHODS = ("joint", "fixed-graph", "temporal", "cori", "ml")
PRESETS = ("auto", "paper")
SOLVERS = ("interior-point", "chambolle-pock")
PENALTIES = ("lambda_time", "lambda_space", "lambda_graph")

_PENALTIES_USED = {"joint": 3, "fixed-graph": 2, "temporal": 1, "cori": 0, "ml": 0}
_LARGEST_PENALTY = 1e12
_LEAST = {"window": 1, "seed": 0, "alternations": 1, "resamples": 0, "draws": 0}
_DEFAULTS = {
    "paper": {"alternations": 10, "resamples": 0},
    "auto": {"alternations": 80, "resamples": 24},
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """As the user gave them, with defaults filled in. A penalty left to us is None."""

    method: str
    preset: str
    solver: str
    lambda_time: float | None
    lambda_space: float | None
    lambda_graph: float | None
    window: int
    level: float
    seed: int
    alternations: int
    resamples: int
    repair: tuple[str, ...]
    include_totals: bool
    draws: int

    @classmethod
    def checked(cls, arguments: Any) -> "Settings":
        given = {field.name: getattr(arguments, field.name) for field in fields(cls)}
        for name, choices in (("method", METHODS), ("preset", PRESETS), ("solver", SOLVERS)):
            if not isinstance(value := given[name], str) or value not in choices:
                raise InputError(f"There is no {name} {value!r}. {suggest(str(value), choices)}")
        for name, default in _DEFAULTS[given["preset"]].items():
            given[name] = default if given[name] is None else given[name]
        for name, least in _LEAST.items():
            given[name] = _whole(name, given[name], least)
        for name in PENALTIES:
            given[name] = _penalty(name, given[name])
        level = given["level"]
        if not (isinstance(level, Real) and 0 < float(level) < 1):
            raise InputError(f"The level must lie between 0 and 1, as in 0.95, not {level!r}.")
        given |= {"level": float(level), "include_totals": bool(given["include_totals"])}
        given["repair"] = _steps(given["repair"])
        return cls(**given)

    @property
    def penalties(self) -> tuple[str, ...]:
        """The names of the penalties that the method has."""
        return PENALTIES[: _PENALTIES_USED[self.method]]

    @property
    def automatic(self) -> bool:
        return is_automatic(self.preset, self.method)

    @property
    def name(self) -> str:
        """What messages call the choice that rules the default's model out."""
        return "the paper preset" if self.preset == "paper" else f"method {self.method}"

    def record(self) -> dict[str, Any]:
        plain = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in PENALTIES}
        return plain | {"repair": list(self.repair) if self.automatic else []}


def is_automatic(preset: str, method: str) -> bool:
    """Say whether the default's model is fitted; the textbook estimators never use it."""
    return preset == "auto" and bool(_PENALTIES_USED.get(method))


def option(name: str) -> str:
    """Name an argument for both the command line and Python."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"


def _whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{option(name)} must be a whole number from {least} up, not {value!r}.")
    return int(value)


def _penalty(name: str, value: Any) -> float | None:
    if value is None:
        return None
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    may_be_zero = name == "lambda_space"
    if not (1 / _LARGEST_PENALTY <= number <= _LARGEST_PENALTY or (may_be_zero and number == 0)):
        raise InputError(
            f"{option(name)} must be a number above 0, from 1e-12 to 1e12"
            f"{', or 0 for no pooling' if may_be_zero else ''}, not {value!r}. "
            "Leave it out for the default."
        )
    return number


def _steps(repair: Any) -> tuple[str, ...]:
    if not isinstance(repair, Iterable):
        return STEPS if repair else ()
    names = [repair] if isinstance(repair, str) else list(repair)
    check_steps(names)
    return tuple(step for step in STEPS if step in names)
