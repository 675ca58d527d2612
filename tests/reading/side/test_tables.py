"""Weights, holidays and graphs pass the stages that counts pass."""

import io

import numpy as np
import pytest
from table_samples import FAULTS

from epijoint import InputError
from epijoint.reading.graphs import as_graph
from epijoint.reading.neighbours import as_neighbours
from epijoint.reading.side.holidays import read_holidays
from epijoint.reading.weights import read_delay, read_serial_interval


def dressed(text):
    """The same table as people save it."""
    european = text.replace(",", ";").replace(".", ",")
    yield text
    yield f"Table 3\n\n{text}\nSource: our own study\n"
    yield f"# made by hand\n{text}".replace("\n", "\r\n")
    yield text.replace("\n", "\n\n")
    yield f"Größe\n{european}".encode("cp1252")
    yield text.replace(",", "\t").encode("utf-16")


def files(text):
    return [io.BytesIO(x if isinstance(x, bytes) else x.encode()) for x in dressed(text)]


@pytest.mark.parametrize(
    "text", ["weight\n0.25\n0.5\n0.25\n", "lag,weight\n1,1.250\n2,2.500\n3,1.250\n"]
)
def test_weights(text):
    for file in files(text):
        np.testing.assert_allclose(read_serial_interval(file).weights, [0.25, 0.5, 0.25])


def test_intervals_by_date():
    for file in [
        FAULTS / "intervals_with_title.csv",
        *files("mean,sd,from\n6.6,3.5,1/1/2020\n3.5,2.4,20/12/2021\n"),
    ]:
        means = {date: interval.mean for date, interval in read_serial_interval(file).items()}
        assert means == pytest.approx({"2020-01-01": 6.6, "2021-12-20": 3.5})


def test_holidays():
    for file in [FAULTS / "holidays_from_excel.csv", *files("25 Dec 2023\n26 Dec 2023\n")]:
        assert read_holidays(file) == ["2023-12-25", "2023-12-26"]
    with pytest.raises(InputError, match="Line 3: '31/02/2023' is not a valid date"):
        read_holidays(io.StringIO("date\n25/12/2023\n31/02/2023\n26/12/2023\n"))


@pytest.mark.parametrize(
    "text",
    [
        "source,target,weight\n01,02,0.5\n02,03,1.5\n",
        "1,2,0.5\n2,3,1.5\n",
        ",01,02,03\n01,,0.5,\n02,0.5,,1.5\n03,,1.5,\n",
    ],
)
def test_graphs(text):
    for file in files(text):
        assert as_graph(file, ["01", "02", "03"]).weight.tolist() == [0.5, 1.5]


def test_a_blank_weight_is_refused_by_its_line():
    with pytest.raises(InputError, match=r"delay.*The column 'weight' is empty"):
        read_delay(FAULTS / "delay_without_weights.csv")
    with pytest.raises(InputError, match=r"Line 2 lacks a number. Write 0"):
        read_serial_interval(FAULTS / "interval_blank_weight.csv")
    mended = (FAULTS / "interval_blank_weight.csv").read_text().replace("\n\n", "\n0\n")
    assert read_serial_interval(io.StringIO(mended)).mean == pytest.approx(2.85 / 0.9)
    for text in ("lag,weight\n0,\n1,0.5\n2,0.5\n", "weight\nNA\n0.5\n0.5\n"):
        with pytest.raises(InputError, match="Line 2 lacks a number"):
            read_delay(io.StringIO(text))
    with pytest.raises(InputError, match="Line 3 has no weight"):
        as_graph(io.StringIO("a,b,weight\nA,B,1\nB,C,\nA,C,2\n"), "ABC")


def test_other_columns_and_a_total_are_passed_over():
    text = '"","lag","weight","remark"\n1,0,0.25,ok\n2,1,0.75,\nTotal,,1,\n'
    assert read_delay(io.StringIO(text)).weights.tolist() == [0.25, 0.75]
    text = "C,B,a,name\n0,2,0,A\n3,0,2,B\n0,3,0,C\n"
    assert as_graph(io.StringIO(text), "ABC").weight.tolist() == [2, 3]


@pytest.mark.parametrize("cell", ["about 0.1", "inf", "#DIV/0!", "#N/A"])
def test_a_mistyped_first_weight_is_no_header(cell):
    with pytest.raises(InputError, match="Line 2"):
        read_serial_interval(io.StringIO(f"weight\n{cell}\n0.5\n0.4\n"))
    for read in (as_graph, as_neighbours):
        with pytest.raises(InputError, match="Line 2"):
            read(io.StringIO(f"a1,a2,weight\nA,B,{cell}\nB,C,1\nC,D,2\n"), "ABCD")
        with pytest.raises(InputError, match="Line 1"):
            read(io.StringIO(f"A,B,{cell}\nB,C,1\nC,D,2\n"), "ABCD")


def test_edges_of_codes_under_numbered_columns():
    graph = as_graph(io.StringIO("0,1\n01,02\n02,03\n"), ["01", "02", "03"])
    assert (graph.source.tolist(), graph.target.tolist()) == ([0, 1], [1, 2])


def test_a_row_of_dashes_under_the_header_is_no_weight():
    delay = read_delay(io.StringIO("lag,weight\n-,-\n0,0.25\n1,0.75\n"))
    assert delay.weights.tolist() == [0.25, 0.75]
