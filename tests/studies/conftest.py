import pytest
from typer.testing import CliRunner

from epijoint.cli.app import app


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run `epijoint` in an empty folder and return its standard output. Errors are raised."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        outcome = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        return outcome.stdout

    return run
