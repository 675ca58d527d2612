"""A folder saved by release 1.0.0, from simulated counts. It must always open: never rewrite it."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import epijoint

FOLDER = Path(__file__).parent / "format-1"


@pytest.fixture(scope="module")
def result():
    return epijoint.load(FOLDER)


def test_every_table_comes_back_as_it_was_written(result):
    tables = {
        "r.csv": result.to_frame(),
        "edges.csv": result.edges,
        "clusters.csv": result.territories.reset_index(),
        "projection.csv": result.projection,
        "latest.csv": result.latest.reset_index(),
    }
    for name, table in tables.items():
        written = pd.read_csv(FOLDER / name, dtype=str, keep_default_na=False)
        assert len(written)
        for column, cells in written.items():
            if table[column].dtype == float:
                numbers = [float(cell or "nan") for cell in cells]
                assert list(table[column]) == pytest.approx(numbers, rel=1e-9, nan_ok=True)
            else:
                assert list(table[column].astype(str).where(table[column].notna(), "")) == [
                    c.removeprefix("'") for c in cells
                ]


def test_the_run_comes_back_as_it_was_written(result):
    run = json.loads((FOLDER / "run.json").read_text("utf-8"))
    assert run["format_version"] == 1
    for name in ("settings", "penalties", "pooling_gain", "objective", "converged", "warnings"):
        assert getattr(result, name) == run[name]
    assert list(result.serial_interval.weights) == run["serial_interval"]["weights"]
    assert list(result.repairs["step"]) == run["repairs"]["step"] != []
    assert list(result.diagnostics["gap"]) == run["diagnostics"]["gap"]


def test_it_still_gives_a_report_and_serves_an_update(result, tmp_path):
    assert "Île Sud" in result.report(tmp_path / "report.html").read_text("utf-8")
    shutil.copytree(FOLDER, tmp_path / "copy")
    update = epijoint.estimate(result.reported, result.serial_interval, reuse=tmp_path / "copy")
    assert update.penalties == result.penalties
    assert epijoint.load(update.save(tmp_path / "copy")).settings["reused"]
