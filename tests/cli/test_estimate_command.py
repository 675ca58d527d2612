"""The command, run as a user runs it."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

import epijoint

COMMAND = [sys.executable, "-m", "epijoint"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("command")
    counts = epijoint.simulate("paper", seed=0).counts
    counts.to_csv(folder / "cases.csv")
    epijoint.estimate(counts, "covid-19")  # Compiles the solvers, which would be announced.
    return folder


def run(folder, line):
    return subprocess.run([*COMMAND, *line.split()], cwd=folder, capture_output=True, text=True)


def test_it_ends_with_the_latest_r_the_clusters_and_the_files(folder):
    done = run(folder, "estimate cases.csv --serial-interval covid-19 --out out")
    assert done.returncode == 0, done.stderr
    fit = epijoint.load(folder / "out")
    assert f"{fit.r['B2'].iloc[-1]:.2f}" in next(
        line for line in done.stdout.splitlines() if line.startswith("B2")
    )
    for text in ("B1, B2, B3", "not transmission", "report.html", "--lambda-time"):
        assert text in done.stdout
    assert (folder / "out/report.html").is_file()
    assert "\x1b" not in done.stdout + done.stderr


def test_files_of_weights_and_edges_reach_the_fit(folder):
    (folder / "weights.txt").write_text("1\n2\n1\n")
    (folder / "graph.csv").write_text("source,target,weight\nA1,B1,0.3\n")
    done = run(
        folder,
        "estimate cases.csv --preset paper --serial-interval weights.txt --method fixed-graph "
        "--graph graph.csv --territory A1 --territory B1 --out given",
    )
    assert done.returncode == 0, done.stderr
    fit = epijoint.load(folder / "given")
    assert list(fit.serial_interval.weights) == [0.25, 0.5, 0.25]
    assert fit.laplacian.to_numpy().tolist() == [[0.3, -0.3], [-0.3, 0.3]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cases.csv", "--serial-interval"),
        ("absent.csv --preset paper", "absent.csv"),
        ("cases.csv --preset paper --territory A11", "Did you mean 'A1'"),
        ("cases.csv --preset paper --out cases.csv", "is a file"),
    ],
)
def test_bad_input_is_one_message_and_status_two(folder, arguments, message):
    done = run(folder, f"estimate {arguments}")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("\n") == 1
    assert message in done.stderr
    assert not (folder / "epijoint-result").exists()


def test_help_loads_none_of_the_heavy_libraries():
    program = "import sys, epijoint.cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numpy", "pandas", "numba", "scipy", "matplotlib"} & set(loaded)


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_stops_without_a_traceback(folder):
    terminal, end = os.openpty()
    line = "estimate cases.csv --serial-interval covid-19 --resamples 400000 --out stopped"
    process = subprocess.Popen(
        [*COMMAND, *line.split()],
        cwd=folder,
        stderr=end,
        env=os.environ | {"TERM": "xterm"},
        # A test run in the background would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(end)
    shown = b""
    with os.fdopen(terminal, "rb", buffering=0) as screen:
        while b"Resampling the graph" not in shown:
            shown += screen.read(4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # On Linux, a closed terminal ends in an error.
            while more := screen.read(4096):
                shown += more
    assert process.wait() == 130
    assert b"Traceback" not in shown
    assert not (folder / "stopped").exists()
