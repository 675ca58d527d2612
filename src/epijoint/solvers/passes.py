"""The filter's passes over all days, for some `blocks` of territories. Their cost is linear.

`model` and `tape` are as in `kalman.Day`. Arrays of floats have a row for each territory.
`room` has packed arrays to work in: the "state", and by day what is "filtered" and goes "out".
"""

from collections.abc import Callable, Iterable
from functools import partial

from epijoint.solvers.kalman import Day, Model, Numbers, Symmetric
from epijoint.solvers.tracing import Array, Integer, clear, traced

Arrays = dict[str, Array]


@traced
def pack(blocks: Array, planes: list[Array], out: Array) -> None:
    """Copy (C, T) planes to (blocks, T, planes)."""
    for block in blocks:
        for index, plane in enumerate(planes):
            rows = plane.rows(block)
            for t in out[block].indices():
                out[block][t][index] = rows[t]


@traced
def covariances(blocks: Array, model: Model, tape: Arrays, first: Array, out: Array) -> None:
    """Fill the tape, from the `first` variances (C, n). `out` gets the last covariance."""
    for block in blocks:
        p, variances = Symmetric(clear(out[block]), model.size), first.rows(block)
        for j in range(model.size):
            p[j, j] = variances[j]
        for t in tape["regime"].indices():
            Day(model, tape, block, t).covariance(p)


@traced
def curvatures(
    blocks: Array, model: Model, tape: Arrays, shared: str, room: Arrays, out: Arrays, first: Array
) -> None:
    """Find each score's curvature, the shared value's "variance", and the first state's."""
    for block in blocks:
        n = Symmetric(clear(room["state"]), model.size)
        for t in tape["regime"].indices(backwards=True):
            found, variance = Day(model, tape, block, t).curvature(n, shared)
            _put(room["out"][t], out, found | {"variance": variance})
        unpack(room["out"], [x.rows(block) for x in out.values()])
        for j in range(model.size):
            first.rows(block)[j] = n[j, j]


@traced
def smooth(
    blocks: Array, model: Model, tape: Arrays, inputs: Arrays, room: Arrays, out: Arrays,
    first: Array,
) -> None:  # fmt: skip
    """Find what `out` names, and the `first` state's score (C, n).

    A name is that of a score, or "value", "precision" or "misfit" before that of an equation. The
    last two are of an observation's surprise.
    """
    for block in blocks:
        clear(room["state"])
        _smooth(block, model, tape, room, out, partial(_get, _rows(inputs, block)))
        unpack(room["out"], [x.rows(block) for x in out.values()])
        for j in range(model.size):
            first.rows(block)[j] = room["state"][j]


@traced
def draw(
    blocks: Array, model: Model, tape: Arrays, shared: str, given: Arrays, room: Arrays, out: Arrays
) -> None:
    """Smooth draws of the first state, of every noise, and of the shared "curves" (C, draws, T).

    `given` also has the "root" (C, n, n) of the first covariance, the noises' "sd"
    (blocks, T, noises), and for each draw its "offset" (blocks, draws) into the "normals".
    """
    noisy = [each.name for each in model.equations if each.variance is not None]

    def inputs(block: Integer, curve: Array, offset: Integer, t: Integer) -> Numbers:
        sd, at = given["sd"][block][t], offset + model.size + t * len(noisy)
        noises = {name: sd[k] * given["normals"][at + k] for k, name in enumerate(noisy)}
        return noises | {shared: curve[t]}

    for block in blocks:
        root, curves = given["root"].rows(block), given["curves"].rows(block)
        for number in curves.indices():
            offset = given["offset"][block][number]
            normals = [given["normals"][offset + k] for k in range(model.size)]
            for j in root.indices():
                room["state"][j] = sum(root[j][k] * x for k, x in enumerate(normals))
            _smooth(block, model, tape, room, out, partial(inputs, block, curves[number], offset))
            unpack(room["out"], [x.rows(block)[number] for x in out.values()])


def _smooth(
    block: Integer, model: Model, tape: Arrays, room: Arrays, wanted: Iterable[str],
    inputs: Callable[[Integer], Numbers],
) -> None:  # fmt: skip
    """Go forwards from the "state" in `room`, and back, leaving what is `wanted` in its "out"."""
    state, names = room["state"], model.filtered
    for t in tape["regime"].indices():
        _put(room["filtered"][t], names, Day(model, tape, block, t).forwards(state, inputs(t)))
    clear(state)
    for t in tape["regime"].indices(backwards=True):
        day = Day(model, tape, block, t)
        filtered = {name: room["filtered"][t][index] for index, name in enumerate(names)}
        found = day.backwards(state, filtered)
        for name in model.observations:
            found[f"precision {name}"] = precision = day.gains[name][model.size]
            found[f"misfit {name}"] = precision * filtered[name] * filtered[name]
        _put(room["out"][t], wanted, found)


def unpack(days: Array, planes: list[Array]) -> None:
    """Copy each column to its plane. That is faster by itself than within a pass."""
    for index, plane in enumerate(planes):
        for t in plane.indices():
            plane[t] = days[t][index]


def _rows(arrays: Arrays, block: Integer) -> Arrays:
    return {name: array.rows(block) for name, array in arrays.items()}


def _get(arrays: Arrays, t: Integer) -> Numbers:
    return {name: array[t] for name, array in arrays.items()}


def _put(row: Array, names: Iterable[str], numbers: Numbers) -> None:
    for index, name in enumerate(names):
        row[index] = numbers[name]
