import json
import os
import subprocess
import sys
from dataclasses import asdict, fields, replace

import numpy as np
import pandas as pd
import pytest
from full_result import with_every_part

import epijoint
from epijoint import InputError

NAMES = ["01", "NA", "=SUM(A1)", "Korea, South", 'a "b"\nc', "Curaçao", "'x", "-1\r2", "nan"]


@pytest.fixture(scope="module")
def counts():
    counts = epijoint.simulate("paper", seed=0).counts.set_axis(NAMES, axis=1)
    counts.iloc[40, 0] = -500
    return counts.assign(empty=0.0)


@pytest.fixture(scope="module")
def old(counts):
    return epijoint.estimate(counts, "covid-19", method="cori")


@pytest.fixture(scope="module")
def new(counts):
    return epijoint.estimate(counts, "covid-19")


def assert_same(found, expected):
    for field in fields(expected):
        first, second = getattr(found, field.name), getattr(expected, field.name)
        if isinstance(second, pd.DataFrame):
            pd.testing.assert_frame_equal(first, second, check_exact=True, obj=field.name)
        elif isinstance(second, pd.Series):
            pd.testing.assert_series_equal(first, second, check_exact=True)
        elif field.name in ("serial_interval", "delay") and second:
            np.testing.assert_equal(asdict(first), asdict(second))
        elif field.name == "serial_intervals":
            np.testing.assert_equal(
                *({k: asdict(v) for k, v in d.items()} for d in (first, second))
            )
        else:
            np.testing.assert_equal(first, second, err_msg=field.name)


def test_a_saved_result_opens_whole(old, new, tmp_path):
    assert len(new.repairs)
    for result in (old, new):
        assert_same(epijoint.load(result.save(tmp_path)), result)


@pytest.mark.parametrize("step", [1, 7])
def test_every_optional_part_opens_whole(old, step, tmp_path):
    full = with_every_part(old, step=step)
    assert len(full.expected) == len(old.r) // step
    assert_same(epijoint.load(full.save(tmp_path)), full)
    known_share = replace(old, completeness=full.completeness.tail(3))
    assert_same(epijoint.load(known_share.save(tmp_path, report=False)), known_share)


def test_the_model_may_hold_numpys_types(old, tmp_path):
    fit = replace(old, model={"noise": np.array([1.5, np.nan]), "rounds": np.int64(3)})
    assert epijoint.load(fit.save(tmp_path, report=False)).model == {
        "noise": [1.5, None],
        "rounds": 3,
    }


def test_the_growth_rate_follows_the_interval_of_its_day(old):
    full = with_every_part(old)
    later = replace(old, serial_interval=full.serial_interval)
    expected = pd.concat([old.growth_rate.iloc[:40], later.growth_rate.iloc[40:]])
    np.testing.assert_array_equal(full.growth_rate, expected)
    assert full.latest["growth_rate_upper"].iloc[0] == full.growth_rate_upper.iloc[-1, 0]


def test_no_name_can_run_as_a_formula(new, tmp_path):
    new.save(tmp_path, report=False)
    for name in ("r.csv", "clusters.csv", "latest.csv", "projection.csv"):
        names = pd.read_csv(tmp_path / name, dtype=str, keep_default_na=False)["territory"]
        assert not names.str.startswith("=").any()


def test_other_files_are_left_alone(old, new, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    old.save(tmp_path)
    new.save(tmp_path, report=False)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert not (tmp_path / "report.html").exists()
    assert [path.name for path in tmp_path.glob(".*")] == [".epijoint-lock"]


def test_a_strangers_file_with_one_of_our_names_is_not_replaced(old, tmp_path):
    (tmp_path / "edges.csv").write_text("mine")
    with pytest.raises(InputError, match=r"edges\.csv"):
        old.save(tmp_path)
    assert (tmp_path / "edges.csv").read_text() == "mine"


@pytest.mark.parametrize("renames", range(11))
def test_an_interruption_at_any_step_leaves_the_earlier_result(
    old, new, renames, tmp_path, monkeypatch
):
    old.save(tmp_path, report=False)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    rename, calls = os.replace, iter(range(1000))

    def interrupted(source, target):
        if next(calls) == renames:
            raise KeyboardInterrupt
        rename(source, target)

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        new.save(tmp_path, report=False)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_killed_process_leaves_the_earlier_result(old, new, tmp_path):
    old.save(tmp_path, report=False)
    program = (
        "import os, sys\n"
        "from epijoint.storage import folder, schema\n"
        "rename, calls = os.replace, iter(range(99))\n"
        "os.replace = lambda *paths: os._exit(9) if next(calls) == 3 else rename(*paths)\n"
        "folder.write_folder(sys.argv[1], [(name, [b'half']) for name in schema.FILES])"
    )
    assert subprocess.run([sys.executable, "-c", program, tmp_path]).returncode == 9
    assert_same(epijoint.load(tmp_path), old)
    assert_same(epijoint.load(new.save(tmp_path, report=False)), new)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("r.csv", lambda text: text[: len(text) // 2], r"damaged: r\.csv has changed"),
        ("latest.csv", lambda text: text.replace("2021", "21"), r"latest\.csv has changed"),
        ("forecast.csv", None, r"damaged: forecast\.csv is missing"),
        ("run.json", lambda text: text.replace('r": 0.0', 'r": -1'), r"damaged: run\.json"),
        ("edges.csv", None, r"damaged: edges\.csv is missing"),
        ("run.json", lambda text: text[:-30], r"damaged: run\.json"),
        ("run.json", lambda text: "[]", r"damaged: run\.json"),
        ("run.json", None, "no result in"),
        ("run.json", lambda text: json.dumps({"format_version": 99}), "version 99, from a newer"),
    ],
)
def test_a_damaged_or_newer_folder_gets_a_clear_message(old, name, change, message, tmp_path):
    path = old.save(tmp_path, report=False) / name
    if change:
        path.write_text(change(path.read_text("utf-8")), "utf-8")
    else:
        path.unlink()
    with pytest.raises(InputError, match=message):
        epijoint.load(tmp_path)


@pytest.mark.parametrize("kept", [0, 20, 500, -30])
def test_a_damaged_result_is_replaced_as_its_message_advises(old, new, kept, tmp_path):
    run = old.save(tmp_path, report=False) / "run.json"
    run.write_bytes(run.read_bytes()[:kept])
    with pytest.raises(InputError, match="estimate again"):
        epijoint.load(tmp_path)
    table = (tmp_path / "signals.csv").read_bytes()
    (tmp_path / "signals.csv").write_text("mine")
    with pytest.raises(InputError, match=r"holds 'signals\.csv',"):
        new.save(tmp_path, report=False)
    (tmp_path / "signals.csv").write_bytes(table)
    assert_same(epijoint.load(new.save(tmp_path, report=False)), new)


@pytest.mark.parametrize("name", ["report.html", "hub [1].csv"])
def test_the_next_save_clears_what_a_killed_one_left(old, name, tmp_path):
    old.save(tmp_path, report=False)
    program = (
        "import os, sys\n"
        "from epijoint.storage import folder\n"
        "os.replace = lambda *paths: os._exit(9)\n"
        "folder.write_file(sys.argv[1], 'half')"
    )
    assert subprocess.run([sys.executable, "-c", program, tmp_path / name]).returncode == 9
    assert len(list(tmp_path.glob(".*"))) == 2
    old.save(tmp_path, report=False)
    old.to_hubverse(tmp_path / "hub [1].csv", "cases")
    assert [path.name for path in tmp_path.glob(".*")] == [".epijoint-lock"]


def test_a_save_waits_for_readers_where_they_block_it(old, new, tmp_path, monkeypatch):
    old.save(tmp_path, report=False)
    rename, calls = os.replace, iter(range(1000))

    def as_on_windows(source, target):
        if next(calls) in (2, 3, 6):
            raise PermissionError(13, "Access is denied")
        rename(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr("epijoint.storage.folder._READERS_SECONDS", 5)
    assert_same(epijoint.load(new.save(tmp_path, report=False)), new)
