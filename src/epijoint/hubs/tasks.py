"""What a hub's tasks.json says that a submission may and must hold."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from epijoint.errors import InputError, listing, suggest
from epijoint.hubs.change import CLASSES
from epijoint.reading.files.source import receive

#: The task ids that a forecast fills, besides the round's date and the target.
FILLED = ("horizon", "target_end_date", "location")
_DRAWS_FOR_CLASSES = 200


@dataclass(frozen=True)
class Task:
    """One target in one of the hub's rounds.

    `allowed` and `required` hold the values of each task id, in the order of the file's columns.
    `round_id` names the one that dates a submission, and `fixed` has those with no choice.
    """

    target: str
    units: str
    step_ahead: bool
    round_id: str
    allowed: dict[str, list[Any]]
    required: dict[str, list[Any]]
    fixed: dict[str, Any]
    outputs: dict[str, dict[str, Any]]

    def ids(self, output: str) -> list[Any]:
        """Return the quantile levels or the classes that an output type must have."""
        ids = self.outputs.get(output, {}).get("output_type_id", {})
        return ids.get("required") or ids.get("optional") or []

    @property
    def is_change(self) -> bool:
        """Whether the target is FluSight's classes of change."""
        return set(self.ids("pmf")) == set(CLASSES)

    @property
    def sampling(self) -> dict[str, Any]:
        return self.outputs.get("sample", {}).get("output_type_id_params", {})

    @property
    def draws(self) -> int:
        """How many draws serve all of its output types."""
        if self.is_change:
            return _DRAWS_FOR_CLASSES
        return self.sampling.get("min_samples_per_task", 0)

    def dated(self, first_week: pd.Timestamp) -> tuple[pd.Timestamp, int]:
        """Return the round's date, and the horizon of the week that ends on `first_week`.

        tasks.json does not relate the two. A round that is dated by a week's end counts horizons
        from there, as at the CDC. Any other counts them from the last week of data, as RespiCast.
        """
        days = (pd.Timestamp(self.allowed[self.round_id][0]) - first_week).days % 7
        if days:
            return first_week + pd.Timedelta(days=days), 1
        horizon = 0 if 0 in self.allowed["horizon"] else 1
        return first_week - pd.Timedelta(weeks=horizon), horizon


def read_tasks(source: Any, targets: Sequence[str]) -> list[list[Task]]:
    """Return each target's task in every round that has it, or refuse the target by name."""
    try:
        document = source if isinstance(source, Mapping) else json.load(receive(source))
        known = [
            _task(round_, task, about)
            for round_ in document["rounds"]
            for task in round_["model_tasks"]
            for about in task["target_metadata"]
        ]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"{source!s:.80} is not a hub's tasks.json. Give the file in its folder hub-config."
        ) from None
    possible = dict.fromkeys(task.target for task in known if not _obstacle(task))
    chosen = []
    for target in targets:
        if not (rounds := [task for task in known if task.target == target]):
            names = dict.fromkeys(task.target for task in known)
            raise InputError(f"The hub has no target {target!r}. {suggest(target, names)}")
        if not (usable := [task for task in rounds if not _obstacle(task)]):
            raise InputError(
                f"epijoint cannot forecast the target {target!r}: {_obstacle(rounds[0])}. Of this "
                f"hub's targets it can forecast {listing(possible) or 'none'}."
            )
        chosen.append(usable)
    if len(levels := [rounds[0].target for rounds in chosen if not rounds[0].is_change]) > 1:
        raise InputError(
            f"A result forecasts one quantity, so it cannot serve all of {listing(levels)}. "
            "Estimate each from its own data."
        )
    return chosen


def of_round(rounds: list[Task], first_week: pd.Timestamp) -> Task:
    """Return the task whose round follows the data, or say why there is none."""
    last_day = first_week - pd.Timedelta(weeks=1)
    ends = pd.DatetimeIndex(rounds[0].allowed.get("target_end_date") or [first_week])
    if first_week.day_of_week not in ends.day_of_week:
        raise InputError(
            f"The hub's weeks end on {ends[0].day_name()}s, but the data end on "
            f"{last_day:%A %Y-%m-%d}, so it has no {rounds[0].round_id} for them. Set the last day "
            "of daily counts with --end (end= in Python), and check the dates of weekly ones."
        )
    for task in rounds:
        if f"{task.dated(first_week)[0]:%Y-%m-%d}" in task.allowed[task.round_id]:
            return task
    date = rounds[0].dated(first_week)[0]
    dates = {day for task in rounds for day in task.allowed[task.round_id]}
    nearest = min(sorted(dates), key=lambda day: abs(pd.Timestamp(day) - date))
    raise InputError(
        f"Data to {last_day:%Y-%m-%d} belong to the {rounds[0].round_id} {date:%Y-%m-%d}, which "
        f"the hub does not have for {rounds[0].target!r}. Its nearest is {nearest}. Check that "
        "the data and tasks.json are current, or set the last day with --end (end= in Python)."
    )


def _task(round_: dict[str, Any], task: dict[str, Any], about: dict[str, Any]) -> Task:
    ids = task["task_ids"]
    required = {name: values["required"] or [] for name, values in ids.items()}
    allowed = {name: required[name] + (values["optional"] or []) for name, values in ids.items()}
    only = {name: next(iter(values), None) for name, values in allowed.items() if len(values) < 2}
    own = (round_["round_id"], *FILLED)
    return Task(
        target=about["target_id"],
        units=about["target_units"],
        step_ahead=about["is_step_ahead"] and about.get("time_unit") == "week",
        round_id=round_["round_id"],
        allowed=allowed,
        required=required,
        fixed={name: only[name] for name in only if name not in own} | (about["target_keys"] or {}),
        outputs=task["output_type"],
    )


def _obstacle(task: Task) -> str:
    if not (task.step_ahead and task.allowed.get("horizon") and task.allowed.get("location")):
        return "it is not a location's value in each of the coming weeks"
    if not task.allowed.get(task.round_id):
        return "its round is not named by a date"
    if others := set(task.allowed) - {task.round_id, *FILLED, *task.fixed}:
        return f"it is also divided by {listing(sorted(others))}"
    ours = {"pmf"} if task.is_change else {"quantile", "median", "sample"}
    needed = {name for name, output in task.outputs.items() if output.get("is_required")}
    if needed - ours or not ours & set(task.outputs):
        return f"it takes the output type {listing(sorted(needed - ours or task.outputs))}"
    return ""
