// What is still to come in one territory: the rest of its incomplete counts, and the next weeks.

const EXPECTED = { fill: "var(--expected)", opacity: 0.3 };
const EXPECTED_RANGE = { stroke: "var(--expected)", "stroke-width": 1 };
const NEARLY_COMPLETE = 0.9;
const PAST_WEEKS = 8;
const QUANTILES = ["lower_95", "lower_50", "median", "upper_50", "upper_95"];
const WIDE_FORECAST = { fill: "var(--projected)", opacity: 0.16 };
const NARROW_FORECAST = { fill: "var(--projected)", opacity: 0.36 };

function describeExpected({ expected, expected_lower, expected_upper }, day) {
  if (!known(expected?.[day])) return "";
  const range = formatRange(expected_lower[day], expected_upper[day]);
  return `${formatCount(expected[day])}${range && ` (${range})`}`;
}

const describeWithdrawals = ({ expected_lower, reported }, day) =>
  expected_lower?.[day] < reported[day] - 0.5 && "Reports can be withdrawn, so it may end lower.";

// The share is what is in at this age on the whole, and not this count over the expected one.
function describeIncomplete(territory, day) {
  const [share, expected] = [territory.completeness?.[day], describeExpected(territory, day)];
  return [
    known(share) && `Usually ${formatShare(share)} is in by now`,
    expected && `Expected: ${expected}`,
    describeWithdrawals(territory, day),
  ];
}

function outlookFacts(territory, fact) {
  const day = territory.completeness?.findLastIndex(known) ?? -1;
  if (day >= 0) {
    const expected = describeExpected(territory, day);
    fact(
      `${data.weekly ? "Week to" : "Count of"} ${shortDate(day)}`,
      `${formatCount(territory.reported[day])} so far`,
      expected && `of an expected ${expected}`,
      `usually ${formatShare(territory.completeness[day])} is in by now`,
      describeWithdrawals(territory, day),
    );
  }
  const { delayMedian, delayP90 } = territory;
  if (delayP90 === 0) fact("Reporting delay", "None", worded("for nine in ten cases"));
  else if (known(delayMedian))
    fact(
      "Reporting delay",
      count(delayMedian, "day", "days"),
      `for half of the ${words.measure}${known(delayP90) ? `; ${count(delayP90, "day", "days")} for nine in ten` : ""}`,
    );
}

// Tops up the bars of incomplete reports, and returns whether there are any.
function drawExpected({ plot, x, y, span }, territory, period, gap) {
  const shown = d3.range(span[0], span[1] + 1).filter((day) => known(territory.expected?.[day]));
  const at = (key, day) => bounded(y, (territory[key][day] || 0) / period);
  const bar = (day) =>
    `M${x(day + 0.5 - period)} ${at("reported", day)}V${at("expected", day)}` +
    `H${x(day + 0.5) - gap}V${at("reported", day)}z`;
  const range = (day) =>
    `M${x(day + 0.5 - period / 2) - gap / 2} ${at("expected_lower", day)}V${at("expected_upper", day)}`;
  add(plot, "path", { class: "expected", d: shown.map(bar).join(""), ...EXPECTED });
  const open = shown.filter((day) => territory.completeness[day] < NEARLY_COMPLETE);
  add(plot, "path", { d: open.map(range).join(""), ...EXPECTED_RANGE });
  return shown.length > 0;
}

// The past weeks' totals as bars, and the coming ones as boxes. A week is [last day, …quantiles].
function drawWeeks({ name, reported, expected }, weeks, frame) {
  const total = (day, valueOn) => overWeek(d3.range(day - 6, day + 1).map(valueOn)) || 0;
  const past = d3
    .range(weeks[0][0] - 7 * PAST_WEEKS, weeks[0][0], 7)
    .filter((day) => day >= 6)
    .map((day) => [
      day,
      total(day, (each) => reported[each]),
      total(day, (each) => (known(expected?.[each]) ? expected[each] : reported[each])),
    ]);
  // The far weeks' upper bounds must not flatten the rest.
  const usual = d3.max([...past.flatMap((week) => week.slice(1)), ...weeks.map((w) => w[3])]);
  const highest = d3.max(weeks, (week) => week[5]);
  const top = 1.04 * Math.max(usual, Math.min(highest, 5 * (usual || highest))) || 1;
  const chart = timeChart(d3.select("#weeks"), {
    ...frame,
    height: 0.75 * frame.height,
    span: [(past[0] ?? weeks[0])[0] - 6, weeks.at(-1)[0]],
    weeks: [...past, ...weeks].map(([day]) => day),
    range: [0, top],
    format: formatTick(top),
    label: `${name}: each week's ${words.measure}, with the forecast`,
  });
  const { plot, x, y } = chart;
  const draw = (list, low, high, look) => {
    const box = (week) =>
      `M${x(week[0] - 6.2)} ${bounded(y, low ? week[low] : 0)}V${bounded(y, week[high])}` +
      `H${x(week[0] + 0.2)}V${bounded(y, low ? week[low] : 0)}z`;
    add(plot, "path", { d: list.map(box).join(""), ...look });
  };
  draw(past, 0, 1, REPORTED);
  draw(past, 1, 2, EXPECTED);
  draw(weeks, 1, 5, WIDE_FORECAST);
  draw(weeks, 2, 4, NARROW_FORECAST);
  draw(weeks, 3, 3, PROJECTED);
  const cut = weeks.filter((week) => week[5] > top).map(([day]) => day - 3);
  drawOffScale(chart, cut);
  const weekOf = (day) => [...past, ...weeks].find(([last]) => day <= last);
  crosshair(
    chart,
    (day) => {
      const week = weekOf(day);
      if (weeks.includes(week))
        return [
          `Median: ${formatAmount(week[3])}`,
          `95% interval: ${formatRange(week[1], week[5])}`,
        ];
      const [, soFar, final] = week;
      return [
        `Reported: ${formatAmount(soFar)}`,
        final > soFar && `Expected: ${formatAmount(final)}`,
      ];
    },
    (day) => `Week to ${longDate(weekOf(day)[0])}`,
    7,
  );
  legend(d3.select("#weeks-legend"), [
    ["reported", REPORTED],
    past.some(([, soFar, final]) => final > soFar) && ["still expected", EXPECTED],
    ["median", PROJECTED],
    ["50% interval", NARROW_FORECAST],
    ["95% interval", WIDE_FORECAST],
    cut.length && ["off the scale", OFF_SCALE],
  ]);
}

function showForecast(territory, frame) {
  const { forecast } = territory;
  const weeks = data.forecast.days
    .map((day, week) => [day, ...forecast.quantiles.subarray(5 * week, 5 * week + 5)])
    .filter((week) => week.every(known));
  d3.select("#forecast").attr("hidden", weeks.length ? null : "");
  if (weeks.length) drawWeeks(territory, weeks, frame);
  d3.select("#forecast-csv").on("click", () =>
    downloadTable(`${territory.short} forecast`, weeks, {
      territory: () => territory.short,
      date: ([day]) => isoDate(day),
      ...Object.fromEntries(QUANTILES.map((name, index) => [name, (week) => week[index + 1]])),
    }),
  );
  d3.select("#forecast tbody")
    .selectAll("tr")
    .data(weeks)
    .join("tr")
    .selectAll("td")
    .data(([day, lowest, low, median, high, highest]) => [
      shortDate(day),
      formatAmount(median),
      formatRange(low, high),
      formatRange(lowest, highest),
    ])
    .join("td")
    .text((text) => text);
}
