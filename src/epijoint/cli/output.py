"""The files that nowcasts, simulations, reproductions and backtests leave in a folder."""

import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from epijoint.storage.columns import to_csv
from epijoint.storage.folder import check_inputs_kept, write_file
from epijoint.text import protect


def write_files(folder: Path, files: Mapping[str, Any], inputs: Iterable[object] = ()) -> str:
    """Write each text, table or figure under its name, and return a line that says so."""
    check_inputs_kept([folder / name for name in files], inputs)
    for name, content in files.items():
        if name.endswith(".svg"):
            content.savefig(image := io.StringIO(), format="svg", metadata={"Date": None})
            content = image.getvalue()
        write_file(folder / name, content if isinstance(content, str) else to_csv(content))
    return f"\nIn {folder}: {', '.join(sorted(files))}"


def wide_csv(table: pd.DataFrame) -> str:
    """Write a table with a column per territory, and a row per date or territory."""
    table = table.rename(columns=protect) + 0.0  # No "-0".
    if not isinstance(table.index, pd.DatetimeIndex):
        table = table.rename(index=protect)
    return table.to_csv(float_format="%.15g", lineterminator="\n")
