"""Kinds of published files that are easy to misread, each with its right result."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from table_samples import FAULTS, notes, read

from epijoint import InputError, read_counts, read_reports


def raw(name, **options):
    return pd.read_csv(FAULTS / name, sep=None, engine="python", **options)


def sums(name, place, count, rows="index == index"):
    return raw(name).query(rows).groupby(place)[count].sum().to_dict()


def printed(command, name, *options):
    lines = [line.rsplit(",", 2) for line in command("read", FAULTS / name, *options).splitlines()]
    table = pd.DataFrame(lines[1:], columns=lines[0])
    return pd.to_numeric(table["count"]).groupby(table["territory"]).sum().to_dict()


@pytest.mark.parametrize(
    ("name", "place", "count", "rows"),
    [
        ("age_band_two_spellings.csv", "departamento_nombre", "cantidad_casos", "semana > 0"),
        ("semanas_epidemiologicas.csv", "departamento_nombre", "cantidad_casos", "anio > 0"),
        ("annual_rows_among_weeks.csv", "country", "dengue_total", "T_res == 'Week'"),
        ("placeholder_id.csv", "location_name", "value", "value > 0"),
        ("dhis2_ids.csv", "organisationunitname", "IDSR Cholera cases", "periodid != ''"),
    ],
)
def test_read_without_an_option(name, place, count, rows):
    assert read_counts(FAULTS / name).sum().to_dict() == sums(name, place, count, rows)


@pytest.mark.parametrize(
    ("name", "advice", "place", "count", "rows"),
    [
        (
            "advice_names_tests.csv",
            "--where indicator=detections",
            "countryname",
            "value",
            "indicator != 'tests'",
        ),
        (
            "respondents_not_cases.tsv",
            "--count-column Inzidenz",
            "Region",
            "Inzidenz",
            "Inzidenz > 0",
        ),
    ],
)
def test_the_advice_leads_to_the_cases(command, name, advice, place, count, rows):
    with pytest.raises(InputError) as refusal:
        read_counts(FAULTS / name)
    assert all(word in str(refusal.value) for word in advice.split())
    assert printed(command, name, *shlex.split(advice)) == sums(name, place, count, rows)


@pytest.mark.parametrize(
    ("name", "count"),
    [("measures_as_territories.tsv", "viruslast"), ("indicators_across.csv", "AandB")],
)
def test_measures_are_no_territories(name, count):
    with pytest.raises(InputError, match=f"'{count}'.*--count-column"):
        read_counts(FAULTS / name)
    np.testing.assert_array_equal(read_counts(FAULTS / name, count=count)[count], raw(name)[count])


def test_a_column_n_beside_unknown_measures_may_be_a_sample_size():
    with pytest.raises(InputError, match="'n', 'viral_load'"):
        read("date,n,viral_load,upper\n2025-01-01,60,22.5,26\n2025-01-08,65,24.1,28\n")


def test_running_totals_with_corrections_are_put_to_the_user():
    path = FAULTS / "zones_cumulative_no_header.csv"
    with pytest.raises(InputError, match="--cumulative or --no-cumulative"):
        read_counts(path)
    assert read_counts(path, cumulative=True)["Alto"].sum() == 60
    assert read_counts(path, cumulative=False)["Alto"].sum() == 244


def test_a_version_that_is_there_twice_is_not_added_up():
    for reader in (read_counts, read_reports):
        with pytest.raises(InputError) as refusal:
            reader(FAULTS / "version_twice.csv")
        assert re.findall(r"--\w+ \w+", str(refusal.value)) == ["--duplicates last"]
    last = raw("version_twice.csv").groupby("target_end_date")["observation"].last().tolist()
    assert read_counts(FAULTS / "version_twice.csv", duplicates="last")["01"].tolist() == last
    reports = read_reports(FAULTS / "version_twice.csv", duplicates="last")
    assert reports.groupby("date")["count"].sum().tolist() == last


def test_week_numbers_and_ages_are_no_counts():
    counts = read_counts(FAULTS / "line_list_with_week_numbers.csv", date="DT_SIN_PRI")
    assert counts.sum().sum() == 124


def test_a_bar_in_a_name_is_no_separator():
    assert read_counts(FAULTS / "bar_in_name.csv").shape == (120, 2)
    alone = read("place,date,count\nA|B,2023-01-01,6\nA|B,2023-01-02,7\n")
    assert alone["A|B"].tolist() == [6, 7]


@pytest.mark.parametrize("options", [{}, {"wide": True}])
def test_codes_that_sound_like_labels(options):
    counts = read_counts(FAULTS / "codes_like_year_words.csv", **options)
    confirmed = raw("codes_like_year_words.csv").query("Status == 'Confirmed'").iloc[:, 2:]
    assert counts.sum().to_dict() == confirmed.sum().to_dict()


def test_places_of_one_name_stay_apart():
    found = read_counts(FAULTS / "same_name_two_provinces.csv").sum()
    assert sorted(found[["Capital, Valdoria", "Capital, Montelar"]]) == [301, 1042]
    rows = [f"2024-03-{day:02},{'AB'[day % 2]},Capital,1" for day in (1, 4, 9, 12, 21)]
    rows += [f"2024-03-{day:02},A,Town {day},2" for day in (2, 3, 5, 6, 7, 8)]
    found = read("\n".join(["date,province,district,cases", *rows])).sum()
    assert found[["Capital, A", "Capital, B"]].tolist() == [2, 3]


def test_a_week_in_a_column_of_any_name():
    text = (FAULTS / "semanas_epidemiologicas.csv").read_text()
    counts = read(text.replace("semanas_epidemiologicas", "viikot"), date="viikot")
    assert counts.shape == (16, 4)
    assert counts.index[0] == pd.Timestamp("2023-01-08")


@pytest.mark.parametrize(
    ("options", "first"),
    [
        ({}, "2001-01-01"),
        ({"date": "day", "year": 2025}, "2025-01-01"),
        ({"day_one": "2024-02-27"}, "2024-02-27"),
    ],
)
def test_numbered_days(options, first):
    counts = read_counts(FAULTS / "day_numbers.csv", **options)
    assert counts.index.tolist() == pd.date_range(first, periods=40).tolist()
    assert counts["cases"].tolist() == raw("day_numbers.csv")["cases"].tolist()
    assert "--day-one" in notes(counts)


def test_a_sheet_for_each_district(command):
    sheets = pd.read_excel(FAULTS / "sheet_per_district.xlsx", None, engine="calamine")
    right = {name: sheet["Cases"].sum() for name, sheet in sheets.items()}
    assert printed(command, "sheet_per_district.xlsx") == right
    del right["East"]
    assert printed(command, "sheet_per_district.xlsx", "--sheet", "North,South") == right


def test_a_file_for_each_week():
    with pytest.raises(InputError, match=r"'influenza', 'rsv'.*--count-column"):
        read_counts(FAULTS / "file_per_week")
    counts = read_counts(FAULTS / "file_per_week", count="rsv")
    assert counts.shape == (6, 3)
    assert counts.loc["2025-10-12"].to_dict() == {"East": 8, "North": 5, "South": 7}


def test_a_patient_counts_once_at_the_first_report():
    first = raw("patient_on_several_rows.csv").groupby("patient_id")["report_date"].min()
    reports = read_reports(FAULTS / "patient_on_several_rows.csv")
    found = reports.groupby(reports["report_date"].dt.strftime("%Y-%m-%d"))["count"].sum()
    assert found.to_dict() == first.value_counts().to_dict()
    assert found.sum() == 329
    assert "467 of 796 cases" in notes(reports)
    assert (
        read_reports(FAULTS / "patient_on_several_rows.csv", duplicates="sum")["count"].sum() == 796
    )


def test_a_patient_on_several_dates_is_put_to_the_user():
    text = "patient,date\n" + "".join(f"P{k % 6},2024-03-{k + 1:02}\n" for k in range(9))
    with pytest.raises(InputError, match=r"--duplicates first.*--duplicates sum"):
        read(text)
    assert read(text, duplicates="first")["all"].tolist() == [1] * 6
    assert read(text, duplicates="sum")["all"].tolist() == [1] * 9


def test_numbered_days_across_the_header():
    counts = read("place,Day 1,Day 2,Day 3,Day 4,Day 5\nA,4,2,7,1,5\nB,9,3,8,6,6\n")
    assert counts.to_dict("list") == {"A": [4, 2, 7, 1, 5], "B": [9, 3, 8, 6, 6]}


@pytest.mark.parametrize("options", [{}, {"date": "day"}, {"date": "day", "year": 2025}])
def test_the_days_of_a_month_are_not_numbered_days(options):
    again = "day,cases\n" + "".join(f"{k % 30 + 1},{k % 7}\n" for k in range(20, 45))
    for text in (again, "day,month,cases\n1,3,4\n2,3,7\n3,3,5\n4,4,6\n"):
        with pytest.raises(InputError, match="no dates"):
            read(text, **options)


def test_a_kind_of_case_is_no_patient():
    rows = (f"2024-03-{k // 3 + 1:02},{('confirmed', 'probable')[k % 2]}" for k in range(15))
    assert read("\n".join(["onset,case", *rows]))["all"].sum() == 15


def test_a_label_in_another_letter_case_loses_nothing():
    text = (FAULTS / "codes_like_year_words.csv").read_text()
    pd.testing.assert_frame_equal(read(text.replace("Confirmed", "CONFIRMED.", 1)), read(text))


def test_a_list_with_unknown_numbers_names_the_line_list():
    days = [1, 1, 1, 1, 2, 3, 3, 5]
    text = "date,foo,bar\n" + "".join(f"2024-03-0{d},{k + 7},{k * k}\n" for k, d in enumerate(days))
    with pytest.raises(InputError, match="--line-list"):
        read(text)
    assert read(text, line_list=True)["all"].tolist() == [4, 1, 2, 0, 1]


@pytest.mark.parametrize("year", ["2023.0", "2,023", "2.023", "2 023", "2.023E+03"])
def test_a_year_in_a_number_format(year):
    counts = read("year;week;cases\n" + "".join(f"{year};{k};{k % 3}\n" for k in range(1, 5)))
    assert counts.index.tolist() == pd.date_range("2023-01-08", periods=4, freq="7D").tolist()


def test_a_worded_date_at_the_end_is_a_loss_and_a_total_is_none():
    text = "date,region,cases\n2024-03-01,A,4\n2024-03-02,A,6\n2024-03-03,A,5\n"
    assert "Left out 7 of 22 cases: no date" in notes(read(text + "today,A,7\n"))
    for label in ("Total", "Average"):
        assert not read(f"{text}{label},A,15\n").attrs["epijoint"]["warnings"]


def test_a_code_does_not_stand_in_for_empty_counts():
    rows = "".join(f"2024-03-0{k},3550308,\n" for k in range(1, 6))
    with pytest.raises(InputError, match="Every count in the file is empty"):
        read("date,municipio_geocodigo,casos\n" + rows)


def test_a_row_of_dashes_in_one_file_is_no_territory(tmp_path):
    for path in (FAULTS / "file_per_week").iterdir():
        text = path.read_text().replace("rsv\n", "rsv\n" + ",-,-\n" * ("42" in path.name))
        (tmp_path / path.name).write_text(text)
    right = read_counts(FAULTS / "file_per_week", count="rsv")
    assert read_counts(tmp_path, count="rsv").equals(right)


@pytest.mark.parametrize("codes", [["0E+00"] * 3, ["０"] * 3, ["", "0", "0"]])
def test_placeholders_in_any_spelling_make_one_series(codes):
    rows = "".join(f"2024-03-0{k + 1},{code},{(5, 9, 7)[k]}\n" for k, code in enumerate(codes))
    assert read("date,municipio,casos\n" + rows).to_dict("list") == {"casos": [5, 9, 7]}


def test_dates_of_report_as_a_spreadsheets_numbers_are_no_counts():
    rows = raw("patient_on_several_rows.csv")
    for name in ("visit_date", "report_date"):
        rows[name] = (pd.to_datetime(rows[name]) - pd.Timestamp("1899-12-30")).dt.days
    assert read(rows.to_csv(index=False), date="visit_date").sum().sum() == 329
