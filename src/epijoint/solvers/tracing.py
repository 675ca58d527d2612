"""Compile a function of arrays by running it once on symbols, whose arithmetic writes LLVM code.

A filter's days follow one another and its state is small, so neither can be vectorised. Its
territories can: a symbol holds `WIDTH` of them. Python's own loops and lookups happen while
tracing, so a day becomes straight code for just the model at hand. That runs several times faster
than Numba's loops over a table of equations.
"""

from __future__ import annotations

import array
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any

import numpy as np

from epijoint.solvers.compilation import assembled

WIDTH = 4
#: The element of a packed array. NumPy reaches its territories as `array["lanes"]`.
PACKED = np.dtype([("lanes", float, (WIDTH,))])
_VECTOR = f"<{WIDTH} x double>"


def packed(*shape: int, zero: bool = True) -> np.ndarray:
    """Return an array whose vectors do not straddle cache lines."""
    size = math.prod(shape) * WIDTH
    spare = np.zeros(size + WIDTH) if zero else np.empty(size + WIDTH)
    return np.ndarray(shape, PACKED, spare, -spare.ctypes.data % PACKED.itemsize)


@dataclass(eq=False)
class Code:
    lines: list[str] = field(default_factory=list)

    def let(self, expression: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {expression}")
        return f"%v{len(self.lines) - 1}"


@dataclass(frozen=True, eq=False)
class Integer:
    code: Code
    name: str

    def __str__(self) -> str:
        return self.name

    def __add__(self, other: Integer | int) -> Integer:
        return self if other == 0 else self._new(f"add i64 {self}, {other}")

    def __mul__(self, other: Integer | int) -> Integer:
        return self._new(f"mul i64 {self}, {other}")

    __radd__, __rmul__ = __add__, __mul__

    def least(self, other: Integer | int) -> Integer:
        below = self.code.let(f"icmp slt i64 {self}, {other}")
        return self._new(f"select i1 {below}, i64 {self}, i64 {other}")

    def pointer(self, kind: str) -> str:
        return f"{kind}* {self.code.let(f'inttoptr i64 {self} to {kind}*')}, align 4"

    def _new(self, expression: str) -> Integer:
        return Integer(self.code, self.code.let(expression))


@dataclass(frozen=True, eq=False)
class Lanes:
    """A float for each of `WIDTH` territories. Adding 0 and multiplying by 0 or 1 cost nothing."""

    code: Code
    name: str

    def __add__(self, other: Number) -> Number:
        return self if other == 0 else self._new("fadd", self, other)

    def __sub__(self, other: Number) -> Number:
        return self if other == 0 else self._new("fsub", self, other)

    def __rsub__(self, other: float) -> Number:
        return self._new("fsub", other, self)

    def __mul__(self, other: Number) -> Number:
        return 0.0 if other == 0 else self if other == 1 else self._new("fmul", self, other)

    def __rtruediv__(self, other: float) -> Number:
        return self._new("fdiv", other, self)

    __radd__, __rmul__ = __add__, __mul__

    def _new(self, instruction: str, left: Number, right: Number) -> Lanes:
        operands = f"{_VECTOR} {_operand(left)}, {_operand(right)}"
        return Lanes(self.code, self.code.let(f"{instruction} contract {operands}"))


Number = Lanes | float


def _operand(x: Number) -> str:
    return x.name if isinstance(x, Lanes) else f"<{', '.join([f'double {x:.17e}'] * WIDTH)}>"


@dataclass(frozen=True, eq=False)
class Array:
    """One of integers, a packed one, or one of floats whose first axis `rows` makes the lanes.

    Bounds are not checked. An axis of length 1 broadcasts.
    """

    address: Integer
    dtype: np.dtype
    shape: tuple[Integer, ...]
    strides: tuple[Integer | int, ...]
    offsets: tuple[Integer, ...] = ()

    def rows(self, block: Integer) -> Array:
        """Return the block's territories. Lanes beyond the last one repeat it."""
        rows = ((block * WIDTH + lane).least(self.shape[0] + -1) for lane in range(WIDTH))
        offsets = tuple(row * self.strides[0] for row in rows)
        return Array(self.address, self.dtype, self.shape[1:], self.strides[1:], offsets)

    def indices(self, backwards: bool = False) -> Iterator[Integer]:
        """Write a loop over the first axis, whose body is traced once."""
        code, end = self.address.code, self.shape[0]
        loop = f"loop{len(code.lines)}"
        code.lines += [f"br label %{loop}.entry", f"{loop}.entry:", f"br label %{loop}", f"{loop}:"]
        index = Integer(code, code.let(f"phi i64 [0, %{loop}.entry], [%{loop}.i, %{loop}.next]"))
        inside = code.let(f"icmp slt i64 {index}, {end}")
        code.lines += [f"br i1 {inside}, label %{loop}.body, label %{loop}.end", f"{loop}.body:"]
        yield end + (index + 1) * -1 if backwards else index
        code.lines += [f"br label %{loop}.next", f"{loop}.next:", f"%{loop}.i = add i64 {index}, 1"]
        code.lines += [f"br label %{loop}", f"{loop}.end:"]

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in self.indices())

    def __getitem__(self, index: Integer | int) -> Any:
        address, code = self.address + index * self.strides[0], self.address.code
        if len(self.shape) > 1:
            return replace(self, address=address, shape=self.shape[1:], strides=self.strides[1:])
        if self.dtype.kind == "i":
            return Integer(code, code.let(f"load i64, {address.pointer('i64')}"))
        if self.dtype == PACKED:
            return Lanes(code, code.let(f"load {_VECTOR}, {address.pointer(_VECTOR)}"))
        vector = "undef"
        for lane, offset in enumerate(self.offsets):
            value = code.let(f"load double, {(address + offset).pointer('double')}")
            vector = code.let(f"insertelement {_VECTOR} {vector}, double {value}, i32 {lane}")
        return Lanes(code, vector)

    def __setitem__(self, index: Integer | int, value: Number) -> None:
        address, code = self.address + index * self.strides[0], self.address.code
        if self.dtype == PACKED:
            code.lines.append(f"store {_VECTOR} {_operand(value)}, {address.pointer(_VECTOR)}")
        for lane, offset in enumerate(self.offsets):
            one, kind = (
                code.let(f"extractelement {_VECTOR} {_operand(value)}, i32 {lane}"),
                "double",
            )
            if self.dtype == np.float32:
                one, kind = code.let(f"fptrunc double {one} to float"), "float"
            code.lines.append(f"store {kind} {one}, {(address + offset).pointer(kind)}")


def clear(values: Array) -> Array:
    for index in values.indices():
        if len(values.shape) > 1:
            clear(values[index])
        else:
            values[index] = 0.0
    return values


def traced(function: Callable[..., None]) -> Callable[..., None]:
    """Compile once for each kind of arguments: arrays, lists and dicts of them, and constants."""
    compiled: dict[Any, Callable[[int], None]] = {}

    @wraps(function)
    def call(*arguments: Any) -> None:
        table: list[int] = []
        if not (kernel := compiled.get(kind := _described(list(arguments), table))):
            code = Code()
            start = Array(Integer(code, "%table"), np.dtype("i8"), (Integer(code, "0"),), (8,))
            function(*_symbols(list(arguments), (start[i] for i in range(len(table)))))
            kernel = compiled[kind] = assembled(function, code.lines)
        numbers = array.array("q", table)
        kernel(numbers.buffer_info()[0])

    return call


def _described(value: Any, table: list[int]) -> Any:
    """Add each array's address, shape and strides to the table. Return all else that counts."""
    if isinstance(value, np.ndarray):
        table += (value.ctypes.data, *value.shape, *value.strides)
        return value.dtype.char, value.ndim
    if isinstance(value, dict):
        return *value, *[_described(x, table) for x in value.values()]
    return tuple([_described(x, table) for x in value]) if isinstance(value, list) else value


def _symbols(value: Any, table: Iterator[Integer]) -> Any:
    if isinstance(value, np.ndarray):
        if value.dtype not in (PACKED, np.int64, np.float64, np.float32):
            raise TypeError(f"A kernel cannot take an array of {value.dtype}.")
        address, *numbers = (next(table) for _ in range(1 + 2 * value.ndim))
        shape, steps = numbers[: value.ndim], numbers[value.ndim :]
        # An axis of length 1 has the stride 0.
        strides: list[Integer | int] = [
            step * (size + -1).least(1) for size, step in zip(shape, steps, strict=True)
        ]
        if value.dtype == PACKED:
            strides[-1] = PACKED.itemsize
        return Array(address, value.dtype, tuple(shape), tuple(strides))
    if isinstance(value, dict):
        return {name: _symbols(x, table) for name, x in value.items()}
    return [_symbols(x, table) for x in value] if isinstance(value, list) else value
