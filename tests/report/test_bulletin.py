"""The first screen, the page's words, and the parts that only some results have."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from full_result import with_every_part

import epijoint
from epijoint.report import palette
from epijoint.report.words import Wording, chance

AXE = Path(__file__).parents[2] / "node_modules/axe-core/axe.min.js"


@pytest.fixture(scope="module")
def full(fit):
    return with_every_part(fit)


def links(page, selector):
    return page.locator(f"{selector} a").all_text_contents()


def test_the_bulletin_needs_no_script(visit, full):
    p = full.p_growing * 0 + 0.5
    p.iloc[-3:, :3], p.iloc[:-3, 2:5], p.iloc[-1, 8] = [0.99, 0.8, 0.99], 0.99, np.nan
    result = replace(full, p_growing=p, delay=None, title="<i>Flu</i>", measure="<b>admissions")
    page = visit(result, java_script_enabled=False)
    assert page.text_content("h1") == "<i>Flu</i>"
    assert page.text_content(".headline").startswith(
        "<b>admissions are growing or likely growing in 3 of 8 territories with a recent estimate"
    )
    whole = full.aggregates.query("group == 'all'").iloc[-1]
    assert f"{whole.r:.2f}\n95% interval {whole.lower:.2f}" in page.inner_text("#whole")
    assert sorted(links(page, "#growing p:has-text('Likely')")) == ["A2"]
    assert sorted(links(page, "#growing")) == ["A1", "A2", "A3"]
    assert sorted(links(page, "#changes p:has-text('Newly growing')")) == ["A1", "A2"]
    assert sorted(links(page, "#changes p:has-text('Was growing')")) == ["B1", "B2"]
    rates = full.reported.tail(7).sum() / full.population
    assert links(page, "#highest") == list(rates.nlargest(5).index)
    assert links(page, "#caveats li:has-text('Unconfirmed jump')") == ["A2"]
    assert links(page, "#caveats li:has-text('no current trend')") == ["C3"]
    assert page.text_content("#groups td.name") == "=West"
    assert page.locator("#bulletin").bounding_box()["y"] < 250


def test_the_measure_takes_the_place_of_cases(visit, full, boxes):
    flag = full.flag.replace("poor fit", "few cases")
    page = visit(replace(full, flag=flag, measure="admissions"), map=boxes(full.r.columns))
    page.click("#layers :text('Rate')")
    page.select_option("#picker", label="A1")
    assert "few admissions" in page.text_content("#band-legend")
    assert (
        re.findall(r".{30}\bcases?\b", page.inner_html("header") + page.inner_html("main"), re.I)
        == []
    )


def test_an_aggregate_is_tentative_where_most_of_its_parts_are(visit, full):
    flag = full.flag.map(lambda _: "")
    flag.iloc[10, :8], flag.iloc[20, :2], flag.iloc[30] = "level changed", "incomplete", "few cases"
    page = visit(replace(full, flag=flag, delay=None))
    page.focus("#together svg")
    page.keyboard.press("Home")
    tentative = []
    for day in range(32):
        if "tentative" in page.text_content("#tooltip"):
            tentative.append(day)
        page.keyboard.press("ArrowRight")
    assert tentative == [10]


def test_a_total_is_named_and_not_counted(visit, fit):
    territories = fit.territories.copy()
    territories.loc["C3", "note"] = "total"
    page = visit(replace(fit, territories=territories))
    assert page.text_content("h1").endswith("of 8 territories")
    for part in (".lede", "#table-count"):
        assert "8 territories and the total C3" in page.text_content(part)


def test_a_bound_below_what_is_in_is_explained(visit, full):
    for lower, said in ((full.reported, False), (full.reported * 0.9, True)):
        page = visit(replace(full, expected_lower=lower))
        for part in ("#facts", "#method"):
            assert ("can be withdrawn" in page.text_content(part)) == said


def test_the_map_shows_the_trend_and_the_rate(visit, full, boxes):
    page = visit(full, map=boxes(full.r.columns))
    page.click("#layers :text('Trend')")
    page.fill("#slider", "20")
    for name, trend in full.trend.iloc[20].items():
        assert page.get_attribute(f"#r-map [data-name='{name}']", "fill") == palette.TRENDS[trend]
    page.click("#layers :text('Rate')")
    page.hover("#r-map [data-name='B1']")
    rate = full.reported["B1"].iloc[14:21].sum() / full.population["B1"] * 1e5
    shown = page.text_content("#tooltip div:last-child").split(": ")[1]
    assert float(shown.replace(",", "")) == pytest.approx(rate, rel=0.01)


def test_the_map_and_the_graph_step_through_the_phases(visit, full, boxes):
    page = visit(full, map=boxes(full.r.columns))
    for number, (_, rows) in enumerate(full.phase_clusters.groupby("start"), 1):
        page.click("#map [aria-label='Later phase']")
        assert page.text_content("#graph output").startswith(f"Phase {number} of 2")
        for row in rows[rows["cluster"] > 0].itertuples():
            for chart in ("#cluster-map", "#network"):
                fill = page.get_attribute(f"{chart} [data-name='{row.territory}']", "fill")
                assert fill == palette.CLUSTERS[row.cluster - 1]
        assert "Cluster 2: grew while the rest fell" in page.text_content("#cluster-legend")
    page.focus("#company > svg")
    page.keyboard.press("ArrowRight")
    name, span, cluster = page.locator("#tooltip div").all_text_contents()
    assert span == "6 May 2021 to 9 Jun 2021"
    assert cluster.startswith(f"Cluster {rows.set_index('territory')['cluster'][name]}")


def test_a_signal_that_is_no_count_keeps_its_unit(visit, full):
    signals = full.signals.copy()
    signals[["observed", "fitted", "lower", "upper"]] *= 1e-7
    result = replace(
        full,
        reported=full.reported * 1e-7,
        forecast=full.forecast.assign(value=full.forecast["value"] * 1e-7 / 7),
        signals=signals,
        settings=full.settings
        | {"kind": "share", "signals": {"cases": "share", "ED visits": "rate"}},
        measure="test positivity",
    )
    page = visit(result)
    assert page.text_content("h1").startswith("Test positivity is growing")
    assert page.locator("#signals h3").all_text_contents() == [
        "Test positivity (share)",
        "ED visits (rate)",
    ]
    page.select_option("#picker", label="B1")
    page.locator("#signals .chart > svg").first.press("ArrowLeft")
    day, reported, _ = page.locator("#tooltip div").all_text_contents()
    assert float(reported.split()[1]) == pytest.approx(result.reported.at[day, "B1"], rel=0.01)
    week = page.text_content("#table tr.selected td.number")
    assert float(week.lstrip("≈ ")) == pytest.approx(result.reported["B1"].tail(7).mean(), rel=0.01)


def test_print_has_every_row_and_every_column(visit, counts):
    if not shutil.which("pdftotext"):
        pytest.skip("reading what is printed needs pdftotext on PATH")
    many = pd.concat([counts.add_prefix(f"Long name {k}") for k in "XYZ"], axis=1)
    result = with_every_part(epijoint.estimate(many, preset="paper", method="cori"))
    page = visit(result)
    assert page.locator("#table tbody tr").count() == 12
    text = subprocess.check_output(["pdftotext", "-layout", "-", "-"], input=page.pdf(format="A4"))
    assert page.locator("#table tbody tr").count() == 12
    # A row's last cells: the last week, its rate, the next week and the reporting delay.
    assert len(re.findall(r"≈ [\d,]+ +[\d,.]+ +[\d,–]+ +2 ?d$", text.decode(), re.M)) == 27


@pytest.mark.parametrize("width", [1280, 390])
def test_axe_finds_no_serious_fault(visit, full, boxes, width):
    if not AXE.is_file():
        pytest.skip("axe is not installed; run `npm install --no-package-lock`")
    page = visit(
        replace(full, title="Flu", warnings=["Mind"]), map=boxes(full.r.columns), width=width
    )
    page.add_script_tag(path=AXE)
    found = page.evaluate("axe.run({preload: false})")["violations"]
    serious = [fault for fault in found if fault["impact"] in ("serious", "critical")]
    assert [(fault["id"], fault["nodes"][0]["html"]) for fault in serious] == []


@pytest.mark.parametrize(
    ("measure", "subject"),
    [
        ("ED visits", "ED visits are"),
        ("share of visits", "Share of visits is"),
        ("illness", "Illness is"),
    ],
)
def test_the_verb_goes_with_the_measure(measure, subject):
    assert Wording(measure, counted=True, averaged=False).subject == subject


def test_a_chance_is_never_rounded_into_another_trend():
    assert list(map(chance, [0.001, 0.052, 0.749, 0.948, 0.999])) == [
        "<1%",
        "6%",
        "74%",
        "94%",
        ">99%",
    ]
