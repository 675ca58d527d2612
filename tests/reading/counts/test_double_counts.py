"""Tables that would read as too many cases, too few, or too many territories."""

import pytest
from table_samples import DATES, NEW, assert_epidemic, fields, long, notes, read, wide

from epijoint.errors import InputError


def groups(name, labels):
    """Write a row per label, whose count is the sum of some fields, such as ``"a b"``."""
    rows = [f"date,region,{name},cases"]
    for day in range(len(DATES)):
        for place in range(3):
            cell = fields(place, day)
            cell |= {"half": cell["n"] // 3, "other": cell["n"] - cell["n"] // 3}
            for label, parts in labels.items():
                count = sum(cell[part] for part in parts.split())
                rows.append(f"{cell['d']},{cell['p']},{label},{count}")
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("subtype", {"A": "a b", "H1N1": "a", "H3N2": "b", "B": "c"}),
        ("stratum", {"young": "a", "old": "rest", "urban": "half", "rural": "other"}),
        ("grupp", {"0-19": "a", "20+": "rest", "mehed": "half", "naised": "other"}),
        ("vecums", {"0-19 gadi": "a", "20+ gadi": "rest", "65+ gadi": "b"}),
        ("umri", {"miaka 0 hadi 19": "a", "miaka 20 hadi 99": "rest", "miaka 60 hadi 99": "b"}),
        ("age", {"0-11 months": "a", "1-4 years": "b", "5+ years": "c"}),
        ("age", {"0-19": "a", "20+": "b", "unknown": "c"}),
    ],
)
def test_each_case_is_counted_once(name, labels):
    assert_epidemic(read(groups(name, labels)))


def test_strata_with_equal_counts_all_count():
    counts = read(groups("lab", {"one": "n", "two": "n", "three": "n", "four": "n"}))
    assert_epidemic(counts / 4)


def test_a_large_group_beside_all_ages_is_asked_about():
    text = groups("age", {"0-19": "a", "20+": "rest", "nurses": "b"})
    with pytest.raises(InputError, match="'nurses'"):
        read(text)
    assert_epidemic(read(text, where={"age": ["0-19", "20+"]}))
    assert read(text, duplicates="sum").to_numpy().sum() > NEW.sum()


def test_a_label_that_extends_another_is_pointed_out():
    counts = read(groups("vaccination", {"no": "a", "yes": "b", "yes with booster": "c"}))
    assert_epidemic(counts)
    assert "'yes with booster' was added to 'yes'" in notes(counts)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("jour,P,T", "{d},{n},{tests}"),
        ("diena,susirgimai,tyrimai,mirtys", "{d},{n},{tests},{dead}"),
        ("Kuupäev,Haigestunud,Surnud", "{d},{n},{dead}"),
        ("date,Wagonjwa,Jumla", "{d},{n},{cum}"),
    ],
)
def test_one_places_measures_are_not_territories(header, row):
    text, names = long(header, row, places=[0]), header.split(",")[1:]
    with pytest.raises(InputError, match=r"--count-column.*--wide"):
        read(text)
    assert_epidemic(read(text, count=names[0]), names[:1])
    assert list(read(text, wide=True, cumulative=False).columns) == names


@pytest.mark.parametrize("header", ["date,A,B", "date,N,S", "date,north,metro", "jour,Gap,Paris"])
def test_places_may_differ_greatly_in_size(header):
    assert list(read(wide(header, "{d},{n},{tests}")).columns) == header.split(",")[1:]


def series(header, *cells):
    return "\n".join([header, *(f"2021-03-0{i + 1},N,{x}" for i, x in enumerate(cells))]) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        series("date,region,cases,deaths", "950,2", "1,234,", "980,"),
        series("date,region,cases,deaths,source", "950,2,", "1,234,5,", "980,1,"),
        series("date,region,cases,note", "950", "1,234", "980"),
        series("date,region,cases,note", "1,150,", "1,234,", "1,180,"),
    ],
)
def test_a_number_cut_by_its_comma_is_refused(text):
    with pytest.raises(InputError, match=r"Line \d seems to hold 1,(234|150)"):
        read(text)


@pytest.mark.parametrize("ends", [(",", ",", ","), ("", "", ""), ("", ",", ",")])
def test_two_numbers_and_a_stray_comma_are_read(ends):
    cells = map(str.__add__, ("12,345", "14,360", "11,98"), ends)
    assert read(series("date,region,cases,tests", *cells))["N"].tolist() == [12, 14, 11]


def test_a_numbered_footnote_is_no_half_of_a_count():
    text = series("date,region,cases,footnote", "12,", "14,101", "11,")
    assert read(text)["N"].tolist() == [12, 14, 11]


def test_hundreds_of_columns_read_like_a_few():
    names = [f"Place {k}" for k in range(300)]
    text = wide(", ".join(["date", *names]), "{d}" + ", {0[n]},{1[n]} ,{2[n]}" * 100)
    assert_epidemic(read(text).iloc[:, -3:], names[-3:])


def test_quotation_marks_among_hundreds_of_columns():
    names = [f"Place, {k}" for k in range(300)]
    header = ",".join(["date", *(f'"{name}"' for name in names)])
    text = wide(header, "{d}" + ",{0[n]},{1[n]},{2[n]}" * 100)
    assert_epidemic(read(text).iloc[:, -3:], names[-3:])
    with pytest.raises(InputError, match="quotation mark near line 3 is never closed"):
        read(text.replace("2021-03-09,", '2021-03-09,"'))
