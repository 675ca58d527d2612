"""Array types and small operations. An array of days is (territories, days), oldest first."""

from collections.abc import Iterable
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
#: Single precision is twice as fast, and far finer than a few hundred draws are.
Draws = NDArray[np.float32]
T = TypeVar("T")


def total(terms: Iterable[Floats]) -> Floats:
    """Add arrays up."""
    return np.asarray(sum(terms))


def take(whole: T, rows: Ints | slice) -> T:
    """Return these rows of every array in nested dataclasses and tuples."""
    value: Any = whole
    if isinstance(value, np.ndarray):
        value = value[rows]
    elif isinstance(value, tuple):
        value = tuple(take(part, rows) for part in value)
    elif is_dataclass(value):
        parts = {field.name: take(getattr(value, field.name), rows) for field in fields(value)}
        value = replace(value, **parts)  # type: ignore[type-var]
    return value  # type: ignore[no-any-return]


def joined(parts: list[T], axis: int = 0) -> T:
    """Concatenate every array of the parts."""
    value: Any = parts[0]
    if isinstance(value, tuple):
        value = tuple(joined(list(each), axis) for each in zip(*parts, strict=True))
    elif is_dataclass(value):
        each = ([getattr(part, field.name) for part in parts] for field in fields(value))
        value = type(value)(*(joined(arrays, axis) for arrays in each))  # type: ignore[misc]
    else:
        value = np.concatenate(parts, axis)  # type: ignore[arg-type]
    return value  # type: ignore[no-any-return]


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """Divide where the divisor is positive."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(bottom > 0, top / bottom, otherwise)


def shifted(days: np.ndarray, by: int) -> np.ndarray:
    """Move a (C, T) array later by some days, or earlier if negative, filling with zeros."""
    moved = np.zeros_like(days)
    if by >= 0:
        moved[:, by:] = days[:, : -by or None]
    else:
        moved[:, :by] = days[:, -by:]
    return moved


def from_first(days: Mask) -> Mask:
    """Mark each row from its first marked day on."""
    return np.logical_or.accumulate(days, axis=1)


def after_last(days: Mask) -> Mask:
    """Mark the days after each row's last marked day."""
    return ~from_first(days[:, ::-1])[:, ::-1]


def last_marked(days: Mask) -> Ints:
    """Return each row's last marked day, or its last day if none is marked."""
    return days.shape[1] - 1 - days[:, ::-1].argmax(axis=1)
