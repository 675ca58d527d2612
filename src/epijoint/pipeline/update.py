"""The update of a large result: the same loop, started where the earlier fit ended.

`Result.model` keeps what the tables do not show. It is only a start, so revised counts do no harm.
"""

import base64
import hashlib
import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epijoint.arrays import Floats, Ints
from epijoint.graph.learning import Learned
from epijoint.inference.links import Pooling, with_links
from epijoint.inference.shocks import Shocks
from epijoint.inference.state import State
from epijoint.model.epidemic import Epidemic
from epijoint.pipeline.inputs import Inputs
from epijoint.version import __version__

#: Fewer territories times days than this are fitted afresh, within a second or two.
LEAST_CELLS = 25_000
# A graph serves for this many new days.
_SERVES = 7


def obstacle(inputs: Inputs) -> str | None:
    """Say why the earlier fit is no start; "" if there is none, and None if it is one."""
    earlier, last = inputs.earlier, inputs.window.dates[-1]
    if not (earlier and _large(inputs) and isinstance(entry := earlier.model.get("update"), dict)):
        return ""
    if earlier.r.index[-1] > last:
        return "the reused result ends later"
    if entry.get("check") != _check(inputs, entry.get("state")):
        return "the territories, an argument or the version of epijoint differ"
    if (last - pd.Timestamp(_kept(inputs)["day"])).days > _SERVES:
        return f"the graph is over {_SERVES} days old"
    return None


def notes(inputs: Inputs, obstacle: str | None) -> list[str]:
    if obstacle is None:
        return [f"This is an update. Its graph is that of the data up to {_kept(inputs)['day']}."]
    return [f"The fit was started afresh: {obstacle}."] if obstacle else []


def written(inputs: Inputs, state: State, rows: Ints, updated: bool) -> dict[str, Any]:
    """Return the entry for `Result.model`."""
    if not _large(inputs):
        return {}
    arrays = {f"{n} {key}": x for n, logs in enumerate(state.logs) for key, x in logs.items()}
    shocks = state.shocks.variances | {"scale": np.diff(state.point.scales[0], prepend=0)}
    for name, values in shocks.items():
        arrays[name] = np.array([*np.nonzero(values), values[values != 0]])
    arrays |= {"modes": state.curves.loadings["learned"], "values": state.shared.values}
    arrays |= {"least": state.curves.least, "loading": state.point.loading}
    # Unlike the order of the counts, that of the names cannot change with new rows.
    arrays |= {"effect": state.shared.day_effect, "rows": inputs.rank[rows].astype(float)}
    kept = {
        "day": _kept(inputs)["day"] if updated else f"{inputs.window.dates[-1]:%Y-%m-%d}",
        "ratio": state.learned and state.learned.ratio,
        "arrays": {name: [x.shape, _text(x)] for name, x in arrays.items()},
    }
    return {"update": {"state": json.loads(json.dumps(kept)), "check": _check(inputs, kept)}}


def resumed(
    inputs: Inputs, state: State, epidemic: Epidemic, rows: Ints, pooling: Pooling
) -> State:
    """Put the earlier fit into a first state. New territories and days keep their start."""
    earlier, graph, kept = inputs.earlier, inputs.earlier_graph, _kept(inputs)
    assert earlier
    assert graph
    arrays = {name: _numbers(*stored) for name, stored in kept["arrays"].items()}
    place = pd.Index(inputs.rank[rows]).get_indexer(arrays["rows"].astype(int))

    def filled(start: Floats, old: Floats, name: str) -> Floats:
        new = np.array(start)
        by_knot = name in ("turns", "values")
        if old.ndim == 2 and not by_knot:
            days = min(old.shape[1], new.shape[1])
            new[place[place >= 0], :days] = old[place >= 0, :days]
        elif old.shape[1:] == new.shape[1:] and (old.shape == new.shape or by_knot):
            new[... if not old.ndim else slice(len(old))] = old
        return new

    def by_day(name: str) -> Floats:
        values, (row, day, value) = np.zeros(epidemic.seeds.shape), arrays[name]
        row = place[row.astype(int)]
        values[row[row >= 0], day[row >= 0].astype(int)] = value[row >= 0]
        return values

    if kept["ratio"] and pooling.members.size:
        learned = Learned(graph.among(rows[pooling.members]), kept["ratio"], 0.0)
        least = filled(state.curves.least + arrays["least"].max(), arrays["least"], "least")
        none = np.zeros((rows.size, arrays["modes"].shape[1]))
        state = with_links(state, learned, filled(none, arrays["modes"], "modes"), least)
    logs = tuple(
        {key: filled(x, arrays.get(f"{n} {key}", x), key) for key, x in logs.items()}
        for n, logs in enumerate(state.logs)
    )
    point, scale = state.point, np.cumsum(by_day("scale"), axis=1)
    names, days = inputs.names[rows], inputs.window.last_days(scale.shape[1])
    r, cases = (
        x.reindex(days, columns=names).to_numpy().T for x in (earlier.r, earlier.infections)
    )
    shared, curve = state.shared, point.curve
    if (modes := state.curves.modes(logs[0])) and shared.knots:
        values = filled(shared.values, arrays["values"], "values")
        curves = shared.knots.curves(values.T)
        common, curve = curves[: modes.common].sum(axis=0), modes.loadings @ curves
        contrast = common if modes.common else shared.contrast
        shared = replace(shared, values=values, common=common, contrast=contrast)
    point = replace(
        point,
        curve=np.where(r > 0, np.log(np.fmax(r, 1e-9)), curve),
        cases=np.where(cases > 0, cases, point.cases) / np.exp(scale),
        scales=(scale,),
        loading=filled(point.loading, arrays["loading"], "loading"),
    )
    effect = np.pad(arrays["effect"], (0, scale.shape[1] - arrays["effect"].size))
    return replace(
        state,
        point=point,
        shared=replace(shared, day_effect=effect),
        logs=logs,
        shocks=Shocks({name: by_day(name) for name in state.shocks.variances}),
    )


def _large(inputs: Inputs) -> bool:
    plain = inputs.initial_r is None and inputs.kind == "count" and len(inputs.sources) <= 1
    return plain and len(inputs.table.names) * len(inputs.window.dates) >= LEAST_CELLS


def _kept(inputs: Inputs) -> Any:
    return inputs.earlier and inputs.earlier.model["update"]["state"]


def _check(inputs: Inputs, kept: Any) -> str:
    """Return a checksum of what is kept, and of all that gives it its meaning."""
    window, prior = inputs.window, inputs.graph or inputs.neighbours
    plain = [__version__, kept, inputs.settings.record(), sorted(inputs.table.names)]
    plain += [str(window.dates[day]) for day in (0, window.show_from)]
    plain += [window.renewal.weights.tolist(), inputs.delay and inputs.delay.weights.tolist()]
    plain += [inputs.outbreak_start, inputs.dispersion is None, prior and prior.weight.size]
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def _text(values: np.ndarray) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def _numbers(shape: list[int], text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f4").astype(float).reshape(shape)
