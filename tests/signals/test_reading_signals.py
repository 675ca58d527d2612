import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from epijoint import Delay, InputError, Signal, read_signal
from epijoint.cli.counts import Late
from epijoint.cli.reading import Reader
from epijoint.cli.signals import SignalFlags
from epijoint.reading.cells.numbers import NotDetectedError

HERE = Path(__file__).parent
WEEKS = pd.date_range("2025-01-04", periods=4, freq="7D")


def read(text, kind, **options):
    return read_signal(io.StringIO(text.replace(" / ", "\n")), kind, **options)


def weekly(*values):
    return pd.DataFrame({"A": values}, pd.date_range(WEEKS[0], periods=len(values), freq="7D"))


def test_samples_stay_on_their_days_and_a_days_are_averaged():
    signal = read(
        "date,site,replicate,copies,flow / 2025-01-06,A,1,10,5 / 2025-01-06,A,2,30,5 / "
        "2025-01-13,A,1,40,6 / 2025-01-20,A,1,, / 2025-01-28,A,1,50,7 / 2025-02-03,A,1,60,8",
        "concentration",
        flow="flow",
    )
    found = signal.table.iloc[:, 0].dropna()
    assert dict(zip(found.index.day, found, strict=True)) == {6: 20, 13: 40, 28: 50, 3: 60}
    assert list(signal.flow.iloc[:, 0].dropna()) == [5, 6, 7, 8]


def test_a_fortnight_between_samples_is_a_gap():
    signal = Signal(weekly(1.0, 2, 3, 4, 5, 6, 7).iloc[::2], "concentration")
    np.testing.assert_array_equal(signal.table["A"], [1, np.nan, 3, np.nan, 5, np.nan, 7])


@pytest.mark.parametrize("mark", ["<LOD", "< LOQ", "ND", "Not detected", "BDL", "0", "<2.5"])
def test_a_non_detect_is_zero_in_a_file_and_in_a_frame(mark):
    cells = {"ND": [mark, mark, "7", "9"], "SD": ["4", "5", mark, "6"]}
    frame = pd.DataFrame(cells, WEEKS.rename("date"))
    long = frame.rename_axis(columns="state").stack().rename("copies").to_csv()
    for signal in (
        Signal(frame, "concentration"),
        read(frame.to_csv(), "concentration"),
        read(long, "concentration"),
    ):
        assert signal.table.to_dict("list") == {"ND": [0, 0, 7, 9], "SD": [4, 5, 0, 6]}
        assert "3 samples as below the limit" in signal.table.attrs["epijoint"]["notes"][-1]
        if mark == "<2.5":
            assert list(signal.detection_limit["ND"].dropna()) == [2.5, 2.5]


def test_a_frame_may_hold_several_samples_of_a_day():
    times = pd.to_datetime(["2025-01-06 08:00", "2025-01-06 17:00", "2025-01-08 09:00"])
    samples = pd.Series([1, 3, 5], times)
    before = samples.copy()
    np.testing.assert_array_equal(Signal(samples, "concentration").table.T, [[2, np.nan, 5]])
    pd.testing.assert_series_equal(samples, before)


@pytest.mark.parametrize(
    ("values", "total", "unit"),
    [
        ((0.01, 0.2, 0.9), None, "fraction"),
        ((0.1, 0.9, 1.3), None, "percent"),
        ((0.3, 0.4, 0.5), 10, "fraction"),
        ((30, 40, 50), 10, "percent"),
        ((3, 4, 5), 10, "count"),
        ((300, 400, 500), 1000, "count"),
        ((0.5, 0.25, 0.1), weekly(200, 400, 1000), "percent"),
    ],
)
def test_the_unit_of_a_share_is_told_from_its_values(values, total, unit):
    signal = Signal(weekly(*values), "share", total=total)
    assert signal.unit == signal.until(WEEKS[0]).unit == unit


@pytest.mark.parametrize(("name", "cell"), [("percent_ili", "0.4"), ("ili", "0.4%")])
def test_small_percentages_are_known_by_their_name_or_sign(name, cell):
    signal = read(f"date,{name} / 2025-01-04,{cell} / 2025-01-11,{cell}", "share")
    assert (signal.unit, signal.table.iloc[0, 0]) == ("percent", 0.4)


def test_a_rate_is_never_differenced_and_an_absent_row_is_a_gap():
    rows = (f"{day:%F},{k + 1}" for k, day in enumerate(pd.date_range("2025-01-01", periods=40)))
    text = " / ".join(["date,rate", *rows]).replace(" / 2025-01-03,3", "")
    np.testing.assert_array_equal(read(text, "rate").table.iloc[:4, 0], [1, 2, np.nan, 4])
    assert read(text, "rate", absent="zero").table.iloc[2, 0] == 0


@pytest.mark.parametrize(("kind", "key"), [("rate", "sex"), ("concentration", "gene")])
def test_levels_are_not_added_over_strata(kind, key):
    rows = [f"{day:%F},{x},A,{k + 1.5}" for k, day in enumerate(WEEKS) for x in "FM"]
    with pytest.raises(InputError, match=f"cannot be added up.*--where {key}="):
        read(" / ".join([f"date,{key},region,value", *rows]), kind, territory="region")


@pytest.mark.parametrize(
    ("values", "kind", "options", "message"),
    [
        ((1, -2, 3), "concentration", {}, "cannot be negative: 'A' has -2 on 2025-01-11"),
        ((10, 140, 30), "share", {}, "over its total: 'A' has 140 on 2025-01-11"),
        ((3, 14, 5), "share", {"total": 10}, "over its total: 'A' has 14"),
        ((*[0.02] * 30, 1.4), "share", {}, "look like fractions.*1.4.*--unit"),
        ((3, 4, 5), "share", {"total": 1000}, "percentages, or numbers of cases.*--unit"),
        ((0.1, 0.2), "share", {"total": {"B": 5, "C": 5}}, "In the total: None is above 0"),
        ((0.1, 0.2), "share", {"unit": "count"}, "'count' with a total"),
        ((1, 2), "concentration", {"flow": weekly(1, -1)}, "In the flow: It cannot be negative"),
        ((1, 2), "rate", {"total": 5}, "total is for a share"),
        ((0, 0), "rate", {}, "never above 0"),
        ((1, 2), "shares", {}, "Did you mean 'share'"),
    ],
)
def test_bad_input_is_named(values, kind, options, message):
    with pytest.raises(InputError, match=message):
        Signal(weekly(*values), kind, **options)


def test_a_shedding_profile_is_a_named_delay():
    assert Signal(weekly(1, 2), "concentration", "rsv-shedding").delay.mean == pytest.approx(
        6.7, 1e-2
    )
    with pytest.raises(InputError, match="Did you mean 'covid-19-shedding'"):
        Delay.named("covid shedding")


def test_the_flag_for_a_further_signal_takes_the_readers_options():
    file = HERE / "percent_of_visits.csv"
    text = f"ed visits={file},kind=share,delay=3,2,territory=Up1,territory=Up2,week_date=start"
    flags = SignalFlags(signal=[text])
    visits = flags.read_further()["ed visits"]
    assert (visits.kind, list(visits.table), visits.table.index[0].day) == (
        "share",
        ["Up1", "Up2"],
        10,
    )
    assert visits.delay.mean == pytest.approx(3, 1e-2)
    assert flags.signal_files == [str(file)]
    for texts, message in (([str(file)], "NAME=FILE"), ([text, text], "Two signals")):
        with pytest.raises(InputError, match=message):
            SignalFlags(signal=texts).read_further()


def test_a_file_with_non_detects_is_taken_for_concentrations():
    reader = Reader(str(HERE / "below_detection.csv"), {"count": "gene_copies_per_l"})
    late = Late(*[None] * 5)
    given, signal = SignalFlags().read_first(reader, late, None, None)
    assert signal.kind == "concentration"
    assert "--kind concentration" in given.warnings[0]


def test_only_a_non_detect_makes_a_file_one_of_concentrations(tmp_path):
    late, rows = Late(*[None] * 5), "date,value\n2025-09-01,{}\n2025-09-02,700\n2025-09-03,900\n"
    (file := tmp_path / "plant.csv").write_text(rows.format("not detected"))
    assert SignalFlags().read_first(Reader(str(file)), late, None, None)[1].kind == "concentration"
    with pytest.raises(NotDetectedError):
        SignalFlags(kind="count").read_first(Reader(str(file)), late, None, None)
    file.write_text(rows.format("lost"))
    with pytest.raises(InputError, match="'lost' is not a number"):
        SignalFlags().read_first(Reader(str(file)), late, None, None)


def test_a_column_with_units_in_its_cells_is_found(tmp_path):
    rows = "date,{0}\n2025-09-01,1.5{1}\n2025-09-02,2.5{1}\n"
    (file := tmp_path / "levels.csv").write_text(rows.format("percent_visits", "%"))
    assert read_signal(file, "share").table["percent_visits"].tolist() == [1.5, 2.5]
    file.write_text(rows.format("copies", " per l"))
    with pytest.raises(InputError, match=r"Line 2.*'1\.5 per l' is not a number"):
        read_signal(file, "concentration")


def test_real_files_give_their_published_values(shared_data):
    folder = shared_data / "signals"
    where = {"pathogen": "Influenza", "indicator": "positivity"}
    sari = read_signal(folder / "erviss_sari.csv", "share", where=where, total="tests")
    assert sari.total.loc["2025-01-19", "Spain"] == 776
    assert sari.table.loc["2025-01-19", "Spain"] == pytest.approx(100 * 241 / 776, abs=0.05)
    visits = read_signal(folder / "flusight_ed_visits.csv", "share")
    assert (visits.unit, visits.table.loc["2024-12-28", "California"]) == ("fraction", 0.0663)
    zurich = read_signal(folder / "zurich_wastewater.csv", "concentration", flow="flow")
    assert zurich.table.loc["2022-01-03"].item() == 455.758
    assert read_signal(folder / "rki_rsv_age_state.tsv", "rate").table.shape[1] == 17
