"""What a large result hands to the next day's update, and whether that can rely on it.

It is kept in `Result.model`, with a checksum of itself, of the release, and of every input that the
earlier weeks depend on. If any of those has changed, all days are fitted.
"""

import base64
import hashlib
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epijoint.arrays import Floats, Ints
from epijoint.inference.learned import Learned
from epijoint.model.graph import Graph
from epijoint.pipeline.inputs import Inputs
from epijoint.pipeline.settings import PENALTIES, Settings
from epijoint.pipeline.window import Window
from epijoint.repair.calendar import holiday_mask
from epijoint.result import Result
from epijoint.version import __version__

# Fewer territories times days than this are fitted in full, within about a second.
LEAST_CELLS = 25_000
# What was learned serves for this many new days, and this many last counts may have been revised.
_SERVES, _REVISED = 7, 21
_EDGES = ("source", "target", "weight")


@dataclass(frozen=True, eq=False)
class Handover:
    """An earlier `result`, and what was `learned` by the full fit that ended on `day`."""

    result: Result
    learned: Learned
    day: pd.Timestamp


def written(
    inputs: Inputs, window: Window, settings: Settings, learned: Learned, day: pd.Timestamp
) -> dict[str, Any]:
    """Return the entry for `Result.model`, if the result is large enough to need one."""
    size = len(inputs.table.names)
    if size * len(window.dates) < LEAST_CELLS or inputs.initial_r is not None:
        return {}
    by_name = learned.renumber(np.argsort(_by_name(inputs)), size)
    state = {
        "day": f"{day:%Y-%m-%d}",
        "shared": {name: float(value) for name, value in by_name.shared.items()},
        "each": {name: _text(values) for name, values in by_name.each.items()},
        "graph": [_text(getattr(by_name.graph, name)) for name in _EDGES],
    }
    checks = _checksums(inputs, window, settings, state, window.dates[-1])
    return {"update": {"state": state, **checks}}


def taken(inputs: Inputs, window: Window, settings: Settings) -> Handover | str:
    """Return what the result to reuse hands over, or why it does not hold; "" if it has nothing."""
    earlier = inputs.earlier
    if not earlier or not isinstance(entry := earlier.model.get("update"), dict):
        return ""
    state, last = entry.get("state", {}), earlier.r.index[-1]
    if last > window.dates[-1]:
        return "the reused result ends later"
    checks = _checksums(inputs, window, settings, state, last)
    # Without pooling, there is no λ_L to differ.
    used = settings.penalties if earlier.penalties["lambda_graph"] else settings.penalties[:2]
    wanted = dict(zip(PENALTIES, inputs.penalties(settings), strict=True))
    same = all((wanted[name] or None) == earlier.penalties[name] for name in used)
    if not same or entry.get("setting") != checks["setting"]:
        return "the territories, an argument or the version of epijoint differ"
    if entry.get("counts") != checks["counts"]:
        return f"counts up to {last - pd.Timedelta(days=_REVISED):%Y-%m-%d} have changed"
    if (window.dates[-1] - (day := pd.Timestamp(state["day"]))).days > _SERVES:
        return f"the last full fit is over {_SERVES} days old"
    size, (source, target, weight) = len(inputs.table.names), map(_numbers, state["graph"])
    graph = Graph(size, source.astype(np.int64), target.astype(np.int64), weight)
    each = {name: _numbers(text) for name, text in state["each"].items()}
    learned = Learned(graph, each, state["shared"]).renumber(_by_name(inputs), size)
    return Handover(earlier, learned, day)


def _by_name(inputs: Inputs) -> Ints:
    """Unlike the order of the counts, this one cannot change with new rows."""
    return np.argsort(np.array(inputs.table.names, dtype=object))


def _text(values: np.ndarray) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def _numbers(text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f4").astype(float)


def _checksums(
    inputs: Inputs, window: Window, settings: Settings, state: Any, last: pd.Timestamp
) -> dict[str, str]:
    """Cover the days of the window that an update of a result up to `last` does not fit anew."""
    table, order, end = inputs.table, _by_name(inputs), last - pd.Timedelta(days=_REVISED)
    days, columns = window.dates <= end, slice(window.columns.start, (table.dates <= end).sum())
    by_day = table.values, inputs.completeness, inputs.completeness_error, inputs.imported
    counts = [x[order, columns] for x in (*by_day, table.carried) if x is not None]
    arrays: list[Any] = [x if x is None else x[order] for x in (inputs.totals, inputs.dispersion)]
    arrays += [window.regime[days], holiday_mask(inputs.holidays, window.dates[days])]
    for index in np.unique(window.regime[days]):
        arrays += [weights for _, weights in window.intervals[index].quadrature()]
    arrays.append(inputs.delay.weights if inputs.delay else None)
    if inputs.graph:
        matrix = inputs.graph.among(order).adjacency.sorted_indices()
        arrays += [matrix.indptr, matrix.indices, matrix.data]
    dates = [str(window.dates[day].date()) for day in (0, window.show_from)]
    plain = __version__, state, settings.record(), sorted(table.names), dates
    switches = inputs.outbreak_start, inputs.vouched, inputs.initial_r is None, table.line_list
    return {"setting": _digest([*plain, *switches], arrays), "counts": _digest([], counts)}


def _digest(plain: list[Any], arrays: list[Any]) -> str:
    digest = hashlib.sha256(json.dumps(plain, sort_keys=True).encode())
    for array in arrays:
        # A NaN has many patterns of bits.
        digest.update(b"-" if array is None else np.nan_to_num(array * 1.0, nan=-0.5).tobytes())
    return digest.hexdigest()
