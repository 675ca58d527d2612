import numpy as np
import pandas as pd
import pytest
from frames import daily

import epijoint
from epijoint import InputError

COUNTS = daily({"France": [100] * 30, "Italy": range(50, 80)})
LOPSIDED = pd.DataFrame([[0, 1], [2, 0]], list(COUNTS), list(COUNTS))
FIXED = {"method": "fixed-graph"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"serial_interval": None}, "one is needed.*covid-19"),
        ({"serial_interval": "covid"}, "Did you mean 'covid-19'"),
        ({"serial_interval": (0, 2)}, "mean from 1"),
        ({"serial_interval": [0.2, 0.5, 0.3]}, "from_weights"),
        ({"method": "jiont"}, "Did you mean 'joint'"),
        ({"start": "2023-01-01"}, "2021-03-30"),
        ({"start": "2021-03-20", "end": "2021-03-10"}, "2021-03-20"),
        ({"start": "2021-03-29"}, "Too few days"),
        ({"lambda_time": 0}, "--lambda-time"),
        ({"lambda_space": -1}, "--lambda-space"),
        ({"lambda_graph": np.inf}, "--lambda-graph"),
        ({"level": 95}, "between 0 and 1"),
        ({"window": 0}, "--window"),
        ({"workers": 0}, "workers"),
        ({"repair": ["weekday"]}, "Did you mean 'weekdays'"),
        ({"dispersion": {"France": 2}}, "'Italy'"),
        ({"imported": 2 * COUNTS}, "must include the imported"),
        (FIXED, "needs a graph"),
        ({"graph": [("France", "Italy")]}, "fixed-graph"),
        (FIXED | {"graph": [("France", "Itali")]}, "Did you mean 'Italy'"),
        (FIXED | {"graph": [("France", "Italy", -1)]}, "negative weight"),
        (FIXED | {"graph": LOPSIDED}, "not symmetric"),
        (FIXED | {"graph": np.ones((2, 2))}, "without names"),
    ],
)
def test_the_message_names_the_cause(options, message):
    with pytest.raises(InputError, match=message):
        epijoint.estimate(COUNTS, **{"serial_interval": "covid-19"} | options)


def test_counts_without_any_case_are_refused():
    with pytest.raises(InputError, match="No territory has cases"):
        epijoint.estimate(0 * COUNTS, "covid-19")


@pytest.mark.parametrize("options", [{"method": "cori"}, {"method": "ml"}, {"preset": "paper"}])
def test_weekly_counts_point_to_the_default(options):
    weekly = pd.Series(700.0, pd.date_range("2021-01-03", periods=12, freq="7D"))
    with pytest.raises(InputError, match=r"weekly.*default"):
        epijoint.estimate(weekly, "covid-19", **options)
