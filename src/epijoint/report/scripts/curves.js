// R over time: a panel for each cluster, or for each territory where there are no clusters.

const FIRST_PANELS = 12;
const MOST_LINES = 30;

function dailyQuantiles(members, shares) {
  return d3.range(days).map((day) => {
    const values = Float64Array.from(members, ({ r }) => r[day])
      .filter(known)
      .sort();
    return shares.map((share) => d3.quantileSorted(values, share));
  });
}

function drawGroup(chart, { label, colour }, members) {
  const quantiles = dailyQuantiles(members, [0.1, 0.5, 0.9]);
  if (members.length > MOST_LINES) {
    drawBand(
      chart,
      (day) => quantiles[day][0],
      (day) => quantiles[day][2],
      { fill: colour, opacity: 0.3 },
    );
  } else {
    const look = {
      stroke: label ? colour : "var(--muted)",
      opacity: members.length > 8 ? 0.35 : 0.6,
    };
    for (const { r, flag } of members) {
      drawLine(chart, (day) => r[day], { ...look, opacity: 0.15 });
      drawLine(chart, (day) => (flag[day] ? NaN : r[day]), look);
    }
  }
  drawUnit(chart);
  if (label || members.length > MOST_LINES) {
    const dark = d3.lab(colour);
    dark.l = Math.min(dark.l, 48);
    const unsure = (day) => 2 * d3.sum(members, ({ flag }) => flag[day] > 0) > members.length;
    drawCurve(chart, (day) => quantiles[day][1], unsure, dark);
  }
}

// The common range, widened for a territory whose panel it would leave blank.
function rangeWith({ r }) {
  const middle = d3.median(r);
  return d3.extent([...groups[0].range, middle - 0.03, middle + 0.03]);
}

function drawPanel(box, { group, members, title }) {
  const width = widthOf(box);
  const size = { width, height: Math.min(260, Math.max(160, 0.42 * width)) };
  const chart = timeChart(box, {
    ...size,
    span: [0, days - 1],
    range: group?.range ?? rangeWith(members[0]),
    label: `R in ${title}`,
  });
  group ? drawGroup(chart, group, members) : drawEstimate(chart, members[0]);
  const hovered = add(chart.plot, "path", { class: "line", stroke: "var(--ink)" });
  chart.svg.call(pickable, (event) => {
    const day = chart.dayAt(event);
    const r = chart.y.invert(d3.pointer(event, chart.svg.node())[1]);
    const nearest = d3.least(members, (territory) => Math.abs(territory.r[day] - r));
    if (nearest && group)
      hovered.attr(
        "d",
        linePath(chart, (own) => nearest.r[own]),
      );
    return [nearest, day];
  });
  chart.svg.on("pointerleave.line", () => hovered.attr("d", null));
}

function curvePanels() {
  if (!groups.some(({ label }) => label)) {
    const estimated = territories.filter(({ day }) => day >= 0).sort(byCases);
    return estimated.map((territory) => ({ title: territory.name, members: [territory] }));
  }
  return groups.map((group) => ({
    title: group.title,
    group,
    members: membersOf(group).sort(byCases),
  }));
}

function newPanels(enter) {
  const panels = enter.append("div");
  const titles = panels.append("h4");
  titles
    .filter(({ group }) => group?.label)
    .append("i")
    .attr("class", "swatch")
    .style("background", ({ group }) => group.colour);
  titles.append("span").text(({ title }) => title);
  panels
    .filter(({ group }) => group)
    .append("p")
    .text(({ members }) => {
      if (members.length > MOST_LINES)
        return `${countTerritories(members.length)}; the band holds the middle 80%`;
      return `${countTerritories(members.length)}: ${members.map(({ name }) => name).join(", ")}`;
    })
    .attr("title", function () {
      return this.textContent;
    });
  panels.append("div").attr("class", "chart");
  return panels;
}

function showCurves() {
  const all = curvePanels();
  const grid = d3.select("#curves").style("--panel", all.length === 4 ? "400px" : "300px");
  let shown = FIRST_PANELS;
  const update = () => {
    const panels = grid.selectChildren("div").data(all.slice(0, shown)).join(newPanels);
    panels.select(".chart").each(function (panel) {
      drawPanel(d3.select(this), panel);
    });
    const rest = all.length - shown;
    d3.select("#curves-more")
      .attr("hidden", rest > 0 ? null : "")
      .text(`Show more (${formatCount(rest)} left)`);
  };
  d3.select("#curves-more").on("click", () => {
    shown += 2 * FIRST_PANELS;
    update();
  });
  responsive(grid, update);
}
