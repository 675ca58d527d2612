"""The report: one HTML file that works offline."""

from typing import Any


def render(result: Any, map: Any = None) -> str:
    """Return the page."""
    table = result.latest.to_html(float_format="{:.2f}".format)
    return f'<!doctype html><meta charset="utf-8"><title>epijoint</title>{table}'
