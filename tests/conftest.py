import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of other people's data, which is not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("EPIJOINT_DATA", default))
    if not folder.is_dir():
        pytest.skip("the real data is absent; point EPIJOINT_DATA at its folder")
    return folder
