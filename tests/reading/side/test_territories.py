import io

import numpy as np
import pandas as pd
import pytest

from epijoint import InputError
from epijoint.reading.side.territories import read_groups, read_locations, read_population

NAMES = ["06", "41", "Québec"]


def file(text, encoding="utf-8"):
    return io.BytesIO(text.encode(encoding))


@pytest.mark.parametrize(
    "given",
    [
        pd.Series({"06": 39_000, "Québec": 8_500, "other": 5}),
        {6: 39_000, "QUEBEC": 8_500},
        pd.DataFrame({"pop": [39_000, 8_500], "area": [1, 2]}, index=["06", "Québec"]),
        file("6,39000\nQuébec,8500\n"),
        file("Census\nYear;2024\n\nstate;people\n06;39.000\n41;\nQuébec;8.500\n", "cp1252"),
        file('state,population\n41,\n06,"39,000"\nQuébec,"8,500"\n\nSource: the census\n'),
    ],
)
def test_populations(given):
    population = read_population(given, NAMES)
    assert list(population.index) == NAMES
    np.testing.assert_array_equal(population, [39_000, np.nan, 8_500])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("state,population\n06,5\n41,0\n", "Line 3 has a population of 0"),
        ("state,population\n06,5\n41,many\nQuébec,7\n", "Line 3.*'many' is not a number"),
        ("state,population\n06,5\n06,6\n", "'06' has several populations"),
        ("state,population\n06,5\nQuebecc,6\n", "row for 'Quebecc', and none for 'Québec'"),
        ("state,a,b\n06,5,6\n41,7,8\n", "the name 'population'"),
        ("state,population\nQuebek,5\n", "Did you mean 'Québec'"),
    ],
)
def test_bad_populations(text, message):
    with pytest.raises(InputError, match=f"In the populations: .*{message}"):
        read_population(file(text), NAMES)


@pytest.mark.parametrize(
    "given",
    [
        {"West": ["06", "41"], "East": "Québec"},
        pd.Series({"06": "West", "41": "West", "Québec": "East"}),
        file("06,West\n41,West\nQuébec,East\n"),
        file("Regions\n\nregion;state\nWest;6\nWest;41\nEast;quebec\n"),
        file("code,name,region\n06,California,West\n41,Oregon,West\nQuébec,QC,East\n"),
    ],
)
def test_groups(given):
    assert read_groups(given, NAMES) == {"West": ["06", "41"], "East": ["Québec"]}


def test_a_member_that_the_counts_lack_is_refused():
    with pytest.raises(InputError, match=r"'East' has 'Quebek'.*Did you mean 'Québec'"):
        read_groups({"West": ["06"], "East": ["Quebek"]}, NAMES)


def test_locations_are_found_by_any_of_their_names():
    text = "abbreviation,location,location_name,population\nUS,US,All,90\nAL,01,Alabama,5\n"
    table = read_locations(file(text + "AK,02,Alaska,7\n"), ["Alaska", "Atlantis", "US", "Alabama"])
    assert table["location"].to_dict() == {"Alaska": "02", "US": "US", "Alabama": "01"}
    assert table["population"].tolist() == [7, 90, 5]


@pytest.mark.parametrize("nation", ["", "n/a", "#DIV/0!"])
def test_a_first_row_without_its_number_is_no_header(nation):
    text = f"location,location_name,population\nUS,US,{nation}\n01,Alabama,5\n02,Alaska,7\n"
    assert read_locations(file(text), ["Alabama", "Alaska"])["population"].tolist() == [5, 7]
