// Axes and lines over days.

let clips = 0;

// Each spacing of ticks, with its rough length in days.
const SPACINGS = [
  [1, d3.utcDay],
  [2, d3.unixDay.every(2)],
  [7, d3.utcMonday],
  [14, d3.utcMonday.every(2)],
  ...[1, 2, 3, 6].map((months) => [30 * months, d3.utcMonth.every(months)]),
  ...[1, 2, 5, 10, 50].map((years) => [365 * years, d3.utcYear.every(years)]),
];

// Given the last days of `weeks`, each week is labelled by that, under its middle.
function dateAxis(svg, x, top, weeks) {
  const fitting = SPACINGS.find(([own]) => x(own) - x(0) >= 46) ?? SPACINGS.at(-1);
  const [length, spacing] = weeks ? [7] : fitting;
  let free = -Infinity;
  const dates = weeks?.map(dateOf) ?? spacing.range(...x.domain().map(dateOf));
  const isJanuary = (date) => date.getUTCMonth() === 0;
  dates.forEach((date, index) => {
    const month = isJanuary(date) || (index === 0 && !dates.some(isJanuary)) ? "%b %Y" : "%b";
    const text = d3.utcFormat(length < 30 ? "%-d %b" : length < 365 ? month : "%Y")(date);
    const [at, half] = [x(dayOf(date) - (weeks ? 3 : 0)), textWidth(text) / 2];
    const middle = Math.max(half, Math.min(at, x.range()[1] + 8 - half));
    add(svg, "path", { class: "tick", d: `M${at} ${top}v4` });
    if (middle - half < free) return;
    free = middle + half + 4;
    add(svg, "text", { x: middle, y: top + 17, "text-anchor": "middle" }).text(text);
  });
}

// Draws the axes, and returns the scales and a layer that is clipped to them.
function timeChart(
  box,
  { width, height, span, range, label, weeks, left = 34, format = d3.format("~f") },
) {
  const svg = freshSvg(box, width, height, label);
  const x = d3.scaleLinear([span[0] - 0.5, span[1] + 0.5], [left, width - 8]);
  const y = d3.scaleLinear(range, [height - 24, 8]);
  for (const tick of y.ticks(height / 42)) {
    add(svg, "path", { class: "grid", d: `M${left} ${y(tick)}H${width - 8}` });
    add(svg, "text", { x: left - 7, y: y(tick) + 4, "text-anchor": "end" }).text(format(tick));
  }
  add(svg, "path", { class: "tick", d: `M${left} ${height - 24}H${width - 8}` });
  dateAxis(svg, x, height - 24, weeks);
  const id = `clip-${clips++}`;
  add(add(svg, "clipPath", { id }), "rect", {
    x: left,
    y: 2,
    width: width - left,
    height: height - 25,
  });
  const plot = add(svg, "g", { "clip-path": `url(#${id})` });
  const dayAt = (event) => {
    const day = Math.round(x.invert(d3.pointer(event, svg.node())[0]));
    return Math.max(span[0], Math.min(span[1], day));
  };
  return { svg, plot, x, y, span, dayAt };
}

// Far-off values are pulled in, since browsers draw huge coordinates slowly or not at all.
const bounded = (y, value) => Math.max(-2000, Math.min(2000, y(value)));

function linePath({ x, y, span }, valueOn) {
  const line = d3.line(x, (day) => bounded(y, valueOn(day))).defined((day) => known(valueOn(day)));
  return line.digits(1)(d3.range(span[0], span[1] + 1));
}

function drawLine(chart, valueOn, look) {
  add(chart.plot, "path", { class: "line", d: linePath(chart, valueOn), ...look });
}

function drawBand({ plot, x, y, span }, lowOn, highOn, look) {
  const area = d3.area(
    x,
    (day) => bounded(y, lowOn(day)),
    (day) => bounded(y, highOn(day)),
  );
  area.defined((day) => known(lowOn(day)) && known(highOn(day)));
  add(plot, "path", { d: area.digits(1)(d3.range(span[0], span[1] + 1)), ...look });
}

function drawUnit({ plot, x, y }) {
  add(plot, "path", { class: "unit", d: `M${x.range()[0]} ${y(1)}H${x.range()[1]}` });
}

const BAND = { fill: "var(--accent)", opacity: 0.16 };
const SOLID = { stroke: "var(--accent)", "stroke-width": 2 };
const DOTTED = { stroke: "var(--accent)", "stroke-width": 1.3, "stroke-dasharray": "1.5 3.5" };

function drawCurve(chart, valueOn, isTentative, stroke = SOLID.stroke) {
  drawLine(chart, valueOn, { ...DOTTED, stroke });
  drawLine(chart, (day) => (isTentative(day) ? NaN : valueOn(day)), { ...SOLID, stroke });
}

function drawEstimate(chart, { r, lower, upper, flag }) {
  drawBand(
    chart,
    (day) => lower[day],
    (day) => upper[day],
    BAND,
  );
  drawUnit(chart);
  drawCurve(
    chart,
    (day) => r[day],
    (day) => flag[day],
  );
}

// Draws R of one territory, and behind it that of another to compare with.
function sparkline(parent, territory, length, behind) {
  const [width, height] = [behind ? 104 : 84, 26];
  const span = [Math.max(0, days - length), days - 1];
  const shown = [territory, behind ?? territory].flatMap(({ r }) => [...r.subarray(span[0])]);
  const [low, high] = d3.extent(shown);
  const range = [Math.min(low ?? 1, 0.8), Math.max(Math.min(high ?? 1, 3), 1.2)];
  const chart = {
    plot: add(parent, "svg", {
      width,
      height,
      viewBox: [0, 0, width, height],
      "aria-hidden": true,
    }),
    x: d3.scaleLinear(span, [1, width - 4]),
    y: d3.scaleLinear(range, [height - 3, 3]).clamp(true),
    span,
  };
  drawUnit(chart);
  chart.plot.select(".unit").attr("opacity", 0.55);
  if (behind) drawLine(chart, (day) => behind.r[day], { stroke: "var(--accent)", opacity: 0.4 });
  drawLine(chart, (day) => territory.r[day], { stroke: "#3d4a58", "stroke-width": 1.3 });
  if (behind || territory.day < span[0]) return;
  const fill = trendColours.get(territory.trend) ?? "var(--muted)";
  add(chart.plot, "circle", {
    cx: chart.x(territory.day),
    cy: chart.y(latest(territory, "r")),
    r: 2.6,
    fill,
  });
}

const OFF_SCALE = { d: "M6 2l5 8H1z", fill: "var(--muted)" };

function drawOffScale({ plot, x }, places) {
  add(plot, "path", { ...OFF_SCALE, d: places.map((day) => `M${x(day)} 2l4 7h-8z`).join("") });
}
