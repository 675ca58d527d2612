import numpy as np
import pandas as pd
import pytest

from epijoint.storage.columns import to_csv


@pytest.mark.parametrize("compiled_from", [0, 10**9])
def test_every_float_reads_back_exactly_and_stays_in_its_row(compiled_from, monkeypatch):
    monkeypatch.setattr("epijoint.storage.columns._COMPILED_ROWS", compiled_from)
    bits = np.random.default_rng(0).integers(0, 2**64, (60_000, 3), dtype=np.uint64)
    values = bits.view(float)
    values[:3] = [[np.inf, -np.inf, np.nan], [np.nan] * 3, [0.0, 1e22, 5e-324]]
    table = pd.DataFrame(values, columns=["r", "lower", "upper"])
    table.insert(2, "territory", [f"null],[{row}".replace(",", "") for row in range(len(table))])
    header, *rows = (line.split(",") for line in to_csv(table).splitlines())
    assert header == list(table)
    assert [row.pop(2) for row in rows] == table["territory"].tolist()
    np.testing.assert_array_equal([[float(cell or "nan") for cell in row] for row in rows], values)
    assert rows[1] == ["", "", ""]
