"""The rows of a hub's file."""

import logging
from pathlib import Path
from typing import Any

import pandas as pd

from epijoint.errors import InputError, listing
from epijoint.hubs import change
from epijoint.hubs.locations import check_found, locate
from epijoint.hubs.tasks import Task, of_round, read_tasks
from epijoint.storage import folder
from epijoint.storage.columns import to_csv
from epijoint.tables import Tables

_WEEK = ["location", "horizon"]
_OUTPUT = ["output_type", "output_type_id", "value"]


class Submission:
    """A hub's file as asked for, checked as far as can be without a result.

    `tasks` has each target's rounds, and is empty without the hub's tasks.json.
    """

    def __init__(self, path: Any, target: Any, tasks: Any = None, locations: Any = None) -> None:
        names: list[Any] = list(target) if isinstance(target, list | tuple) else [target]
        if not (names and all(isinstance(name, str) and name.strip() for name in names)):
            raise InputError(
                "A hub's file needs the hub's name for what is forecast, such as "
                "'wk inc flu hosp'. Give it with --hubverse-target (target= in Python)."
            )
        if len(names := list(dict.fromkeys(names))) > 1 and tasks is None:
            raise InputError(
                "Only the hub's tasks.json can tell several targets apart. Give it with "
                "--hubverse-tasks (tasks= in Python)."
            )
        if (file := folder.as_path(path)).suffix.lower() != ".csv":
            raise InputError(
                f"The hub's file is written as CSV, so it must end in .csv, not {path}."
            )
        folder.check_file(file)
        # This also keeps counts that were read without us.
        if (start := folder.first_bytes(file)) and b"output_type" not in start:
            raise InputError(
                f"{path} is no hub's file, and writing would overwrite it. Choose another name."
            )
        self.path, self.targets, self.locations = file, names, locations
        self.tasks = [] if tasks is None else read_tasks(tasks, names)

    @property
    def draws(self) -> int:
        """How many draws serve every output type that the hub takes."""
        return max((task.draws for rounds in self.tasks for task in rounds), default=0)

    def write(self, result: Tables) -> Path:
        """Write a result's forecast, leaving out the weeks and territories that have none."""
        if result.forecast["value"].isna().all():
            raise InputError(
                "This result has no forecast to write for a hub. Estimate with a method other than "
                "ml, from counts that reach their last date."
            )
        first_week = result.forecast["date"].min()
        tasks = [of_round(rounds, first_week) for rounds in self.tasks]
        territories = list(result.r.columns)
        codes = [code for task in tasks for code in task.allowed["location"]] if tasks else None
        # A group such as the nation counts if the hub knows it.
        groups = [name for name in result.groups["group"].unique() if name not in territories]
        places = locate(territories + groups if tasks else territories, self.locations, codes)
        check_found(territories, places)
        tables = [_for_task(task, result, places) for task in tasks]
        table = pd.concat(tables or [_without_tasks(self.targets[0], result, places)])
        columns = [name for name in table if name not in _OUTPUT]
        return folder.write_file(self.path, to_csv(table[[*columns, *_OUTPUT]]))


def _without_tasks(target: str, result: Tables, places: pd.DataFrame) -> pd.DataFrame:
    """The columns of the CDC's hubs, whose horizon 0 is the first week after the data."""
    rows = _quantiles(result, places, 0)
    own = {"reference_date": result.forecast["date"].min(), "target": target}
    columns = [*own, "horizon", "target_end_date", "location", *_OUTPUT]
    return rows.assign(**own, output_type="quantile")[columns]


def _for_task(task: Task, result: Tables, places: pd.DataFrame) -> pd.DataFrame:
    first_week = result.forecast["date"].min()
    date, first = task.dated(first_week)
    outputs = _outputs(task, result, places, first)
    rows = pd.concat(_bounded(rows, task.outputs[name]["value"]) for name, rows in outputs.items())
    rows = rows.assign(**task.fixed, **{task.round_id: f"{date:%Y-%m-%d}"})
    ends = first_week + pd.to_timedelta(7 * (rows["horizon"] - first), unit="D")
    rows["target_end_date"] = ends.dt.strftime("%Y-%m-%d")
    for name in {*_WEEK, "target_end_date"} & set(task.allowed):
        rows = rows[rows[name].isin(task.allowed[name])]
    for name in _WEEK:
        if lacking := sorted(set(task.required[name]) - set(rows[name])):
            raise InputError(
                f"The hub requires the {name} {listing(lacking)} for {task.target!r}, and this "
                "result has no forecast of it."
            )
    if rows.empty:
        raise InputError(f"This result has no forecast that the hub takes for {task.target!r}.")
    return rows.reindex(columns=[*task.allowed, *_OUTPUT])


def _outputs(
    task: Task, result: Tables, places: pd.DataFrame, first: int
) -> dict[str, pd.DataFrame]:
    """Return the rows of each output type that both the hub and the result have."""
    draws, scale = _draws(result, places, first), _scale(task, result, places)
    number, needed = draws["draw"].nunique(), f"--draws {task.draws} (draws= in Python)"
    outputs = {}
    if task.is_change:
        if not number:
            raise InputError(f"The target {task.target!r} needs draws. Estimate with {needed}.")
        by_location = _with_population(result, places).set_index("location")
        last_week = _last_week(result).reindex(places.index).set_axis(by_location.index)
        outputs["pmf"] = change.probabilities(draws, last_week, by_location)
    else:
        quantiles = _quantiles(result, places, first)
        for rows in (quantiles, draws):
            rows["value"] *= scale.reindex(rows["location"]).to_numpy()
        levels = quantiles["output_type_id"]
        if lacking := sorted(set(task.ids("quantile")) - set(levels)):
            raise InputError(f"The hub wants the quantiles {listing(lacking)}, which we lack.")
        outputs["quantile"] = quantiles[levels.isin(task.ids("quantile"))]
        outputs["median"] = quantiles[levels == 0.5].assign(output_type_id="")
        if number >= task.draws:
            outputs["sample"] = _samples(task, draws)
        elif task.outputs["sample"].get("is_required"):
            raise InputError(f"The hub requires samples. Estimate with {needed}.")
        else:
            logging.getLogger("epijoint").warning("For samples too, estimate with %s.", needed)
    return {
        name: outputs[name].assign(output_type=name) for name in outputs if name in task.outputs
    }


def _located(rows: pd.DataFrame, places: pd.DataFrame, first: int) -> pd.DataFrame:
    """Keep the whole weeks of the hub's locations, and number them from `first`."""
    rows = rows.assign(
        location=rows["territory"].map(places["location"]), horizon=rows["horizon"] - 1 + first
    ).dropna(subset="location")
    whole = rows["value"].notna().groupby([rows[key] for key in _WEEK]).transform("all")
    return rows[whole.astype(bool)].rename(columns={"date": "target_end_date"})


def _quantiles(result: Tables, places: pd.DataFrame, first: int) -> pd.DataFrame:
    groups = result.aggregate_forecast.rename(columns={"group": "territory"})
    groups = groups[~groups["territory"].isin(result.r.columns)]
    rows = _located(pd.concat([result.forecast, groups], ignore_index=True), places, first)
    rows = rows.sort_values([*_WEEK, "quantile"])
    # Hubs match the levels exactly, and 0.15000000000000002 is not one of them.
    values = rows.groupby(_WEEK)["value"].cummax().clip(lower=0)
    return rows.assign(output_type_id=rows["quantile"].round(6), value=values)


def _draws(result: Tables, places: pd.DataFrame, first: int) -> pd.DataFrame:
    draws, members = result.forecast_draws, _members(result)
    parts = draws.merge(members[members["group"].isin(places.index)])
    weeks = parts.groupby(["draw", "group", "date", "horizon"])["value"]
    sums = weeks.sum().where(weeks.count() == weeks.size()).reset_index()
    rows = pd.concat([draws, sums.rename(columns={"group": "territory"})], ignore_index=True)
    return _located(rows, places, first)


def _members(result: Tables) -> pd.DataFrame:
    """Return the groups that are sums of their members."""
    own = ~result.groups["group"].isin(result.r.columns)
    return result.groups[own & (result.kind == "count")]


def _with_groups(result: Tables, values: pd.Series) -> pd.Series:
    members = _members(result)
    sums = members["territory"].map(values).groupby(members["group"]).agg(lambda x: sum(x))
    return pd.concat([values, sums.astype(float)])


def _with_population(result: Tables, places: pd.DataFrame) -> pd.DataFrame:
    own = _with_groups(result, result.population).reindex(places.index)
    return places.assign(population=places.get("population", own).fillna(own))


def _last_week(result: Tables) -> pd.Series:
    """Return the last seven days' counts as they are expected to stand in the hub's data."""
    days = result.reported.index[-7:]
    counts = result.expected.reindex(days).fillna(result.reported.loc[days])
    unsure = result.flag.loc[days].isin(["incomplete", "no report"]).any()
    unsure &= result.expected.reindex(days[-1:]).isna().all()
    totals = counts.sum(min_count=1).mask(unsure, result.fitted.loc[days].sum(skipna=False))
    return _with_groups(result, totals)


def _samples(task: Task, draws: pd.DataFrame) -> pd.DataFrame:
    """Number each path through the weeks, apart for each location if the hub takes them so."""
    kept = draws["draw"].rank(method="dense") <= task.sampling.get("max_samples_per_task", 0)
    apart = [name for name in _WEEK if name in (task.sampling.get("compound_taskid_set") or _WEEK)]
    rows = draws[kept].sort_values(["location", "draw", "horizon"])
    return rows.assign(output_type_id=rows.groupby([*apart, "draw"]).ngroup() + 1)


def _scale(task: Task, result: Tables, places: pd.DataFrame) -> pd.Series:
    """Return, by location, the factor from the result's unit to the target's."""
    units, values, factor = task.units.casefold(), result.reported.fillna(0), 1.0
    counted = result.kind == "count" and (values % 1 == 0).all(axis=None)
    if task.is_change or units == "count":
        fits, advice = result.kind == "count", "Estimate from counts."
    elif units == "proportion":
        factor = 0.01 if result.settings.get("unit") == "percent" else 1.0
        fits = result.kind == "share" or (values <= 1).all(axis=None)
        advice = "Estimate from shares, with --kind share."
    elif "per 100" in units and counted:
        factor = 1e5 / _with_population(result, places)["population"].to_numpy()
        fits = pd.notna(factor).all()
        advice = "If they are such rates, say --kind rate. If not, give --population for all."
    else:
        fits, advice = "per 100" not in units or result.kind in ("count", "rate"), "Use rates."
    if not fits:
        raise InputError(
            f"The unit of {task.target!r} is {task.units!r}, and this result was estimated from "
            f"{result.kind}s. {advice}"
        )
    return pd.Series(factor, places["location"])


def _bounded(rows: pd.DataFrame, rules: dict[str, Any]) -> pd.DataFrame:
    """Keep the values within the hub's rules. As text, integers and levels stay as they are."""
    values = rows["value"].clip(rules.get("minimum"), rules.get("maximum"))
    values = values.round().astype(int) if rules["type"] == "integer" else values
    return rows.assign(value=values.astype(str), output_type_id=rows["output_type_id"].astype(str))
