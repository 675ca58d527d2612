"""The filter's passes over all days, for some `blocks` of territories. Their cost is linear.

`model` and `tape` are as in `kalman.Day`. Arrays of floats have a row for each territory.
"""

from collections.abc import Callable

from epijoint.solvers.kalman import Day, Model, Numbers, Symmetric
from epijoint.solvers.tracing import Array, Integer, traced

Arrays = dict[str, Array]


@traced
def pack(blocks: Array, planes: list[Array], out: Array) -> None:
    """Copy (C, T) planes to (blocks, T, planes)."""
    for block in blocks:
        rows = [plane.rows(block) for plane in planes]
        for t in out[block].indices():
            for index, plane in enumerate(rows):
                out[block][t][index] = plane[t]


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
    blocks: Array, model: Model, tape: Arrays, shared: str, room: Array, out: Arrays, first: Array
) -> None:
    """Find each score's curvature, the shared value's "variance", and the first state's."""
    for block in blocks:
        n, rows = Symmetric(clear(room), model.size), _rows(out, block)
        for t in tape["regime"].indices(backwards=True):
            found, variance = Day(model, tape, block, t).curvature(n, shared)
            _put(rows, t, found | {"variance": variance})
        for j in range(model.size):
            first.rows(block)[j] = n[j, j]


@traced
def smooth(
    blocks: Array, model: Model, tape: Arrays, inputs: Arrays, room: Arrays,
    scores: Arrays, values: Arrays, misfit: Arrays, first: Array,
) -> None:  # fmt: skip
    """Find the wanted scores and values, and the `first` state's score (C, n).

    `misfit` gets, for the wanted observations, the "precision" and the "square" of each surprise.
    """
    for block in blocks:
        given, *out = (_rows(arrays, block) for arrays in (inputs, scores, values, misfit))

        def keep(t: Integer, day: Day, filtered: Numbers, *found: Numbers) -> None:
            surprises = {}
            for name in model.observations:
                surprises[f"precision {name}"] = precision = day.gains[name][model.size]
                surprises[f"square {name}"] = precision * filtered[name] * filtered[name]
            for rows, numbers in zip(out, (*found, surprises), strict=True):  # noqa: B023
                _put(rows, t, numbers)

        clear(room["state"])
        _smooth(block, model, tape, room, lambda t: _get(given, t), keep)  # noqa: B023
        for j in range(model.size):
            first.rows(block)[j] = room["state"][j]


@traced
def draw(
    blocks: Array, model: Model, tape: Arrays, shared: str, room: Arrays, given: Arrays,
    values: Arrays,
) -> None:  # fmt: skip
    """Smooth draws of the first state, of every noise, and of the shared "curves" (C, draws, T).

    `given` also has the "root" (C, n, n) of the first covariance, the noises' "sd"
    (blocks, T, noises), and for each draw its "offset" (blocks, draws) into the "normals".
    """
    noisy = [each.name for each in model.equations if each.variance is not None]
    for block in blocks:
        root, curves = given["root"].rows(block), given["curves"].rows(block)
        rows, normals = _rows(values, block), given["normals"]
        for number in curves.indices():
            offset = given["offset"][block][number]
            for j in root.indices():
                room["state"][j] = sum(root[j][k] * normals[offset + k] for k in range(model.size))

            def inputs(t: Integer) -> Numbers:
                sd, at = given["sd"][block][t], offset + model.size + t * len(noisy)  # noqa: B023
                noises = {name: sd[k] * normals[at + k] for k, name in enumerate(noisy)}  # noqa: B023
                return noises | {shared: curves[number][t]}  # noqa: B023

            def keep(t: Integer, day: Day, filtered: Numbers, *found: Numbers) -> None:
                _put({name: x[number] for name, x in rows.items()}, t, found[1])  # noqa: B023

            _smooth(block, model, tape, room, inputs, keep)


def _smooth(
    block: Integer, model: Model, tape: Arrays, room: Arrays,
    inputs: Callable[[Integer], Numbers], keep: Callable[..., None],
) -> None:  # fmt: skip
    """Go forwards from the "state" in `room`, and back. It has a (T,) array for what is filtered."""
    state, filtered = room["state"], {name: x for name, x in room.items() if name != "state"}
    for t in tape["regime"].indices():
        _put(filtered, t, Day(model, tape, block, t).forwards(state, inputs(t)))
    clear(state)
    for t in tape["regime"].indices(backwards=True):
        day, before = Day(model, tape, block, t), _get(filtered, t)
        keep(t, day, before, *day.backwards(state, before))


def clear(array: Array) -> Array:
    for index in array.indices():
        if len(array.shape) > 1:
            clear(array[index])
        else:
            array[index] = 0.0
    return array


def _rows(arrays: Arrays, block: Integer) -> Arrays:
    return {name: array.rows(block) for name, array in arrays.items()}


def _get(arrays: Arrays, t: Integer) -> Numbers:
    return {name: array[t] for name, array in arrays.items()}


def _put(arrays: Arrays, t: Integer, numbers: Numbers) -> None:
    for name, array in arrays.items():
        array[t] = numbers[name]
