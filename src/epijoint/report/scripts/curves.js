// R over time: a panel for each cluster, or for each territory where there are no clusters.

const FIRST_PANELS = 12;
const MOST_AGGREGATES = 24;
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

// The aggregates share a scale, which their first days must not stretch.
function rangeOfAggregates() {
  const values = (key) => aggregates.flatMap((aggregate) => [...aggregate[key]]);
  const [low, high] = [0.01, 0.97].map((share) => d3.quantile(values("r"), share) ?? 1);
  const [lowest, highest] = d3.extent(["r", "lower", "upper"].flatMap(values));
  const newest = aggregates.map((own) => latest(own, "r"));
  return d3.extent([
    Math.max(lowest, 0.6 * low),
    Math.min(highest, 1.5 * high),
    0.9,
    1.1,
    ...newest,
  ]);
}

function drawPanel(box, { group, members, title, range }) {
  const width = widthOf(box);
  const size = { width, height: Math.min(260, Math.max(160, 0.42 * width)) };
  const chart = timeChart(box, {
    ...size,
    span: [0, days - 1],
    range: range ?? group?.range ?? rangeWith(members[0]),
    label: `R in ${title}`,
  });
  if (group) drawGroup(chart, group, members);
  else drawEstimate(chart, members[0]);
  if (range) return crosshair(chart, (day) => [describeR(members[0], day)]);
  const { svg, plot, x, y, dayAt } = chart;
  const [hovered, cursor] = ["line", "cursor"].map((kind) => add(plot, "path", { class: kind }));
  hovered.attr("stroke", "var(--ink)");
  readable(svg, {
    columns: [0, days - 1],
    rows: members.length,
    spotAt: (event) => {
      const [day, r] = [dayAt(event), y.invert(d3.pointer(event, svg.node())[1])];
      return [
        day,
        Math.max(
          0,
          d3.minIndex(members, (own) => Math.abs(own.r[day] - r)),
        ),
      ];
    },
    read: ([day, row]) => ({
      territory: members[row],
      lines: describe(members[row], day),
      x: x(day),
      y: 0,
    }),
    mark: (spot) => {
      hovered.attr("d", spot && group ? linePath(chart, (day) => members[spot[1]].r[day]) : null);
      cursor.attr("d", spot ? `M${x(spot[0])} 0V${size.height}` : null);
    },
  });
}

function curvePanels() {
  if (!clustered) {
    const estimated = territories.filter(({ day }) => day >= 0).sort(byCases);
    return estimated.map((territory) => ({ title: territory.name, members: [territory] }));
  }
  // A total has its panel among the aggregates.
  const placesOf = (group) =>
    membersOf(group).filter(({ note }) => group.label || !data.aggregates || note !== "total");
  return groups
    .map((group) => ({ title: group.title, group, members: placesOf(group).sort(byCases) }))
    .filter(({ members }) => members.length);
}

function newPanels(enter) {
  const panels = enter.append("div");
  const titles = panels.append("h3");
  titles
    .filter(({ group }) => group?.label)
    .append("i")
    .attr("class", "swatch")
    .style("background", ({ group }) => group.colour);
  titles.append("span").text(({ title }) => title);
  panels
    .filter(({ group }) => group)
    .append("p")
    .attr("class", "description")
    .text(({ group }) => capital(group.description));
  panels
    .filter(({ group }) => group)
    .append("p")
    .text(({ members }) => {
      if (members.length > MOST_LINES)
        return `${countRows(members)}; the band holds the middle 80%`;
      return `${capital(countRows(members))}: ${members.map(({ name }) => name).join(", ")}`;
    })
    .attr("title", function () {
      return this.textContent;
    });
  panels.append("div").attr("class", "chart");
  return panels;
}

function drawPanels(grid, list) {
  grid.style("--panel", list.length === 4 ? "400px" : "300px");
  const panels = grid.selectChildren("div").data(list).join(newPanels);
  panels.select(".chart").each(function (panel) {
    drawPanel(d3.select(this), panel);
  });
}

function showAggregates() {
  const range = rangeOfAggregates();
  const panels = aggregates.slice(0, MOST_AGGREGATES).map((own) => {
    const title = own.name === "all" ? "All territories together" : own.name;
    return { title, members: [own], range };
  });
  const grid = d3.select("#together");
  responsive(grid, () => drawPanels(grid, panels));
  d3.select("#groups-csv").on("click", () => downloadStanding("groups", "group", aggregates));
}

function showCurves() {
  const all = curvePanels();
  const grid = d3.select("#curves");
  let shown = FIRST_PANELS;
  const update = () => {
    drawPanels(grid, all.slice(0, shown));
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
