"""Merged ranges, truth values and far cells."""

import io
import itertools
import json
import zipfile

import openpyxl
import pandas as pd
import pytest
from table_samples import SAMPLES, read, sample

import epijoint
from epijoint.errors import InputError


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def workbook(rows, *merged):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    return saved(book)


def test_a_merged_label_holds_for_its_rows():
    assert sample("merged_line_list.xlsx").sum().to_dict() == {"East": 29, "North": 30, "South": 1}
    counts = sample("merged_region.xlsx")
    assert counts.sum(skipna=False).to_dict() == {"North": 5839, "South": 3662}


@pytest.mark.parametrize("order", list(itertools.permutations(["date", "region", "cases"])))
@pytest.mark.parametrize("units", ["", ",-,\n"])
def test_such_a_table_saved_as_csv(order, units):
    rows = pd.read_excel(SAMPLES / "merged_region.xlsx", engine="calamine")[list(order)]
    text = rows.to_csv(index=False).replace("\n", "\n" + units, 1)
    assert read(text).equals(sample("merged_region.xlsx"))


def test_a_merged_count_is_counted_once():
    rows = [["date", "cases"], *([f"2021-03-0{k}", n] for k, n in enumerate([5, 12, None, 4], 1))]
    assert read(workbook(rows, "B3:B4"))["cases"].sum() == 21


def test_true_and_false_are_not_numbers():
    assert sample("booleans.xlsx").sum().to_dict() == dict.fromkeys("1234", 10)
    rows = [["date", "cases"], ["2021-03-01", 1], ["2021-03-02", True], ["2021-03-03", 0]]
    for content in (workbook(rows), json.dumps(rows)):
        with pytest.raises(InputError, match="'True' is not a number"):
            read(content)


def test_a_far_cell_on_another_sheet_is_never_reached():
    assert sample("stray_cell.xlsx").sum().to_dict() == {"North": 5839, "South": 3662}


def test_a_far_cell_on_the_tables_sheet_is_named():
    book = openpyxl.load_workbook(SAMPLES / "stray_cell.xlsx")
    book["Data"]["XFD900000"] = "x"
    with pytest.raises(InputError, match="Cell XFD900000 of the sheet 'Data'"):
        read(saved(book))


def test_an_opendocument_sheet_is_read(tmp_path):
    def row(*cells):
        start = '<table:table-cell office:value-type="string"><text:p>'
        texts = "".join(f"{start}{cell}</text:p></table:table-cell>" for cell in cells)
        return f"<table:table-row>{texts}</table:table-row>"

    rows = row("date", "North") + "".join(row(f"2021-03-0{k}", k % 3) for k in range(1, 6))
    with zipfile.ZipFile(path := tmp_path / "cases.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="Cases">{rows}</table:table>')
    assert epijoint.read_counts(path)["North"].tolist() == [1, 2, 0, 1, 2]
