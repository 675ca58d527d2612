"""A folder that scheduled jobs, a dashboard and a spreadsheet share."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import filelock
import pytest

import epijoint
from epijoint import InputError
from epijoint.storage import locking, schema

SAVER = """
import sys, epijoint
result = epijoint.load(sys.argv[1])
print(flush=True)
sys.stdin.readline()
for _ in range(15):
    result.save(sys.argv[2], report=False)
"""
HOLDER = """
import pathlib, sys
from epijoint.storage.locking import saving
with saving(pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.readline()
"""


@pytest.fixture(scope="module")
def results():
    """Results whose tables and run.json each tell which they belong to."""
    fit = epijoint.estimate(epijoint.simulate("paper").counts.iloc[:30, :2], (5, 3), method="cori")
    return [replace(fit, r=fit.r * 0 + n, notes=[str(n)]) for n in range(4)]


def number(folder):
    result = epijoint.load(folder)
    assert result.r.max(axis=None) == int(result.notes[0])
    return int(result.notes[0])


def started(program, *arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen([sys.executable, "-c", program, *arguments], **pipes)
    assert process.stdout.readline()
    return process


def test_processes_save_at_once_while_another_loads(results, tmp_path):
    shared = results[0].save(tmp_path / "shared", report=False)
    sources = [results[n].save(tmp_path / str(n), report=False) for n in (1, 2)]
    with started(SAVER, sources[0], shared) as first, started(SAVER, sources[1], shared) as second:
        first.stdin.close()
        second.stdin.close()
        while first.poll() is None or second.poll() is None:
            assert number(shared) in (0, 1, 2)
    assert (first.returncode, second.returncode) == (0, 0)
    assert number(shared) in (1, 2)


def test_threads_save_at_once_into_a_new_folder(results, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        for trial in range(8):
            folder = tmp_path / str(trial)
            for save in [pool.submit(result.save, folder, report=False) for result in results]:
                save.result()
            assert number(folder) in range(4)


def refuse(code):
    def acquire(*_, **__):
        raise OSError(code, os.strerror(code))

    return acquire


@pytest.mark.parametrize("may_write", [True, False])
def test_a_save_in_the_middle_of_a_load(results, may_write, tmp_path, monkeypatch):
    results[0].save(tmp_path, report=False)
    checked = schema._checked

    def overtaken(*arguments):
        monkeypatch.setattr(schema, "_checked", checked)
        results[1].save(tmp_path, report=False)
        if not may_write:
            monkeypatch.setattr(filelock.FileLock, "acquire", refuse(errno.EACCES))
        return checked(*arguments)

    monkeypatch.setattr(schema, "_checked", overtaken)
    assert number(tmp_path) == 1


def test_a_lock_holds_while_its_process_lives_and_no_longer(results, tmp_path, monkeypatch):
    monkeypatch.setattr(locking, "_PATIENCE_SECONDS", 0.2)
    results[0].save(tmp_path, report=False)
    with started(HOLDER, tmp_path) as holder:
        with pytest.raises(InputError, match="Another process has been saving"):
            results[1].save(tmp_path, report=False)
        assert number(tmp_path) == 0
        holder.kill()
    assert number(results[2].save(tmp_path, report=False)) == 2


def test_a_file_system_without_locks_still_saves(results, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(filelock.FileLock, "acquire", refuse(errno.ENOLCK))
    assert number(results[1].save(tmp_path, report=False)) == 1
    assert "Could not lock" in caplog.text


def test_a_file_that_excel_holds_open_is_named(results, tmp_path, monkeypatch):
    results[0].save(tmp_path, report=False)
    rename, read, held = os.replace, Path.open, tmp_path / "latest.csv"

    def as_on_windows(source, target):
        if target == held:
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        rename(source, target)

    def unreadable(path, *mode, **options):
        if path == held:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return read(path, *mode, **options)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_on_windows)
        with pytest.raises(InputError, match=r"latest\.csv: Access is denied\. .* Excel"):
            results[1].save(tmp_path, report=False)
        assert number(tmp_path) == 0
    assert number(results[1].save(tmp_path, report=False)) == 1
    monkeypatch.setattr(Path, "open", unreadable)
    with pytest.raises(InputError, match=r"Could not read .*latest\.csv.* Excel"):
        epijoint.load(tmp_path)
