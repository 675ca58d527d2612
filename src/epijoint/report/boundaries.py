"""Read GeoJSON boundaries."""

import json
from typing import Any

from epijoint.tables.source import read_bytes


def load_boundaries(source: Any) -> Any:
    """Return the content of a GeoJSON file."""
    return source if isinstance(source, dict) else json.loads(read_bytes(source))
