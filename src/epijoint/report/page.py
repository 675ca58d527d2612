"""A result as HTML: the report, one file that works offline, and a notebook's display."""

import base64
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2

from epijoint.repair.steps import DESCRIPTIONS
from epijoint.report import overview, palette
from epijoint.report.atlas import make_atlas
from epijoint.report.bulletin import bulletin, standing
from epijoint.report.payload import payload
from epijoint.report.words import chance, figures, long_date, wording
from epijoint.tables import Tables
from epijoint.text import plural
from epijoint.version import __version__

_STYLES = ("base", "bulletin", "table", "charts", "small", "print")
# They share one scope, and each may use those before it.
_SCRIPTS = (
    *("data", "format", "address", "tooltip", "downloads", "widgets", "charts", "table"),
    *("phases", "map", "layers", "curves", "heatmap", "graph"),
    *("outlook", "signals", "facts", "detail", "main"),
)
_ROWS_WITHOUT_SCRIPTS, _ROWS_IN_NOTEBOOKS = 250, 20


def render(result: Tables, map: Any = None) -> str:
    """Return the page. `map` is None, or anything that `load_boundaries` takes."""
    names = result.r.columns
    atlas = (
        None if map is None else make_atlas(names.tolist(), map, names[overview.is_total(result)])
    )
    rows = standing(result, overview.current(result))
    summary = bulletin(result, rows)
    return _filled(
        "page.html",
        result,
        bulletin=summary,
        rows=rows.sort_values("last_week", ascending=False, kind="stable")[:_ROWS_WITHOUT_SCRIPTS],
        atlas=atlas,
        data=payload(result, rows, summary.groups, atlas),
        version=__version__,
        styles="\n".join(_asset(f"styles/{name}.css").decode() for name in _STYLES),
        scripts="\n".join(_asset(f"scripts/{name}.js").decode() for name in _SCRIPTS),
        d3=_asset("vendor/d3.min.js").decode(),
        d3_licence=_asset("vendor/d3.LICENSE").decode(),
        font=base64.b64encode(_asset("vendor/inter-latin.woff2")).decode(),
    )


def display(result: Tables) -> str:
    """Return the headline and the latest estimates, as HTML that needs no script."""
    return _filled("notebook.html", result, rows=overview.busiest(result, _ROWS_IN_NOTEBOOKS))


def _filled(name: str, result: Tables, **values: Any) -> str:
    for fact in ("headline", "scope", "dating", "today", "simulated"):
        values[fact] = getattr(overview, fact)(result)
    return _environment().get_template(name).render(values, result=result, words=wording(result))


@cache
def _environment() -> jinja2.Environment:
    """Return the environment for the files in templates/, which escapes every value."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("epijoint.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # Folding constants takes longer than the one use of a template.
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.globals |= {"palette": palette, "plural": plural, "repairs": DESCRIPTIONS}
    templates.filters |= {"long_date": long_date, "chance": chance, "figures": figures}
    templates.tests["known"] = lambda value: value == value
    return templates


def _asset(path: str) -> bytes:
    return files("epijoint.report").joinpath(path).read_bytes()
