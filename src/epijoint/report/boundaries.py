"""The boundaries to draw: from GeoJSON, or from the cached copy of Natural Earth's countries."""

import logging
import os
from pathlib import Path
from typing import Any

from epijoint.errors import InputError
from epijoint.reading.files.decoding import decode
from epijoint.reading.files.source import fetch
from epijoint.reading.maps.geojson import Boundaries, parse, read_boundaries
from epijoint.storage.folder import write_file

# The 1:110m file would be smaller, but lacks Malta, Singapore and most island states.
_WORLD_FILE = "ne_50m_admin_0_countries.geojson"
_WORLD_URL = (
    f"https://raw.githubusercontent.com/nvkelso/natural-earth-vector/v5.1.2/geojson/{_WORLD_FILE}"
)

logger = logging.getLogger("epijoint")


def load_boundaries(source: Any) -> Boundaries:
    """Read "world", or whatever `read_boundaries` takes."""
    return _world() if isinstance(source, str) and source == "world" else read_boundaries(source)


def _world() -> Boundaries:
    from platformdirs import user_cache_path

    cached = Path(os.environ.get("EPIJOINT_CACHE") or user_cache_path("epijoint")) / _WORLD_FILE
    if cached.is_file():
        try:
            return load_boundaries(cached)
        except InputError:
            logger.warning("The cached world map is damaged.")
    url = os.environ.get("EPIJOINT_WORLD_URL") or _WORLD_URL
    logger.warning("Downloading the world map from %s, once.", url)
    content = fetch(url).getvalue()
    # Parsed before it is kept, so that a proxy's sign-in page never enters the cache.
    boundaries = parse(content, f"The download from {url}")
    try:
        write_file(cached, decode(content, None, []))
    except InputError:
        logger.warning("Could not keep the map in %s; set EPIJOINT_CACHE.", cached.parent)
    return boundaries
