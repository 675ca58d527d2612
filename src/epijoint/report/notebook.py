"""How a result shows in a notebook."""

from typing import Any


def display(result: Any) -> str:
    """Return the latest estimates as an HTML table."""
    return result.latest.to_html(max_rows=40, float_format="{:.2f}".format)
