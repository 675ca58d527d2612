"""What is still to come: the rest of the incomplete counts, and the next weeks' totals."""

import numpy as np
import pandas as pd

from epijoint.storage.schema import NOWCAST
from epijoint.tables import Tables

#: A share that rounds to 100% is shown as complete.
COMPLETE = 0.995


def incomplete(result: Tables) -> dict[str, pd.DataFrame]:
    """Return the nowcast's tables by day, with NaN where a count is complete; {} if all are."""
    tables = {name: getattr(result, name).reindex(result.r.index) for name in NOWCAST}
    waiting = tables["completeness"] < COMPLETE
    if not waiting.to_numpy().any():
        return {}
    return {name: table.where(waiting) for name, table in tables.items()}


def next_week(result: Tables, level: float = 0.5) -> pd.Series:
    """Return a quantile of next week's forecast; in a folder without one, the projection's sum."""
    if len(forecast := result.forecast):
        week = forecast[(forecast["horizon"] == 1) & np.isclose(forecast["quantile"], level)]
        return week.set_index("territory")["value"].reindex(result.r.columns)
    week = result.projection[result.projection["date"].rank(method="dense") <= 7]
    return week.groupby("territory")["cases"].sum(min_count=7).reindex(result.r.columns)
