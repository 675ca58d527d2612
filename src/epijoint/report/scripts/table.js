// "Now": the sortable, searchable table.

const FIRST_ROWS = 12;
const MORE_ROWS = 200;
const SPARK_DAYS = 56;
// Where the rows are stacked, each cell has a short heading of its own.
const SHORT_TITLES = {
  before: "A week before",
  week: "Last 7 days",
  rate: "Per 100,000",
  delay: "Delay",
};

const isSilent = ({ lastReport }) => lastReport >= 0 && lastReport < days - 7;

function nameCell(cell, territory) {
  const { name, note, day, remark: flag } = territory;
  cell.append("button").text(name);
  const stale = day >= 0 && day !== data.today && `as of ${shortDate(day)}`;
  const remarks = [
    worded(note) || (day < 0 && "no estimate"),
    flag === "unconfirmed jump" ? `${flag}: a backlog or an outbreak` : worded(flag),
    stale,
    isSilent(territory) && `last report ${shortDate(territory.lastReport)}`,
  ];
  if (remarks.some(Boolean)) cell.append("small").text(remarks.filter(Boolean).join(" · "));
}

function intervalCell(cell, territory) {
  const [r, low, high] = ["r", "lower", "upper"].map((key) => latest(territory, key));
  cell.text(formatInterval(low, high));
  if (!known(low)) return;
  // The axis reaches a little further than the colour scale.
  const x = (value) => 4 + 56 * shade(value ** 0.7);
  const colour = trendColours.get(territory.trend) ?? "var(--muted)";
  const svg = add(cell, "svg", { class: "whisker", width: 64, height: 20, "aria-hidden": true });
  add(svg, "path", { class: "tick", d: `M${x(1)} 0v20` });
  add(svg, "path", {
    class: "line",
    d: `M${x(low)} 10H${x(high)}`,
    stroke: colour,
    "stroke-width": 3,
  });
  add(svg, "circle", { cx: x(r), cy: 10, r: 2.4, fill: "var(--ink)" });
}

function trendCell(cell, { trend }) {
  if (!trend) return;
  trendArrow(cell, trend);
  cell.append("span").text(capital(trend));
}

function beforeCell(cell, territory) {
  const { trendBefore, trend } = territory;
  if (known(weekBefore(territory))) cell.text(`${formatR(weekBefore(territory))} `);
  if (trendBefore && trendBefore !== trend) cell.append("small").text(trendBefore);
}

// `value` sorts a column, downwards at first unless it is `rising`. `key` names it in the address.
function tableColumns() {
  const column = (key, title, kind, value, format) => ({
    key,
    title,
    kind,
    value,
    fill: (cell, territory) => cell.text(format(value(territory), territory)),
  });
  const any = (key) => territories.some((territory) => known(territory[key]));
  const field = (key) => (territory) => territory[key];
  const today = (key) => (territory) => latest(territory, key);
  const chance = (p) => (known(p) ? formatChance(p) : "");
  const inDays = (delay) => (known(delay) ? `${delay} d` : "–");
  const place = ({ group }) => (group?.label ? groups.indexOf(group) : null);
  return [
    {
      key: "name",
      title: "Territory",
      kind: "name",
      value: field("name"),
      fill: nameCell,
      rising: true,
    },
    column("r", "R", "r", today("r"), formatR),
    territories.some((territory) => known(latest(territory, "lower"))) && {
      key: "lower",
      title: `${data.level} interval`,
      kind: "interval-cell",
      value: today("lower"),
      fill: intervalCell,
    },
    any("chance") && {
      key: "trend",
      title: "Trend",
      kind: "trend",
      value: field("chance"),
      fill: trendCell,
    },
    any("chance") && column("chance", "Chance of growth", "chance", field("chance"), chance),
    {
      key: "before",
      title: "R a week before",
      kind: "before",
      value: weekBefore,
      fill: beforeCell,
    },
    {
      title: days > SPARK_DAYS ? "R, last 8 weeks" : "R over time",
      kind: "spark",
      fill: (cell, territory) => territory.day >= 0 && sparkline(cell, territory, SPARK_DAYS),
    },
    column("week", words.week, "number", field("lastWeek"), (_, own) => describeLastWeek(own)),
    any("rate") && column("rate", "Reported per 100,000", "number", field("rate"), formatFigures),
    (data.forecast || data.projection) &&
      column("next", "Next 7 days", "number", field("nextWeek"), (_, own) => describeNextWeek(own)),
    territories.some(({ delayMedian }) => delayMedian > 0) &&
      column("delay", "Reporting delay", "number", field("delayMedian"), inDays),
    clustered && {
      key: "cluster",
      title: "Cluster",
      kind: "cluster",
      value: place,
      fill: (cell, { group }) => chip(cell, group),
      rising: true,
    },
  ].filter(Boolean);
}

// Territories without a value come last, whichever the direction.
function sorted(list, { value }, direction) {
  const [present, absent] = [[], []];
  for (const territory of list) {
    const key = value(territory);
    (typeof key === "string" || known(key) ? present : absent).push([key, territory]);
  }
  present.sort(([a], [b]) => direction * (typeof a === "string" ? compareNames(a, b) : a - b));
  return [...present, ...absent].map(([, territory]) => territory);
}

// Totals are named, and not counted among the territories.
function countRows(visible, found = visible) {
  const isTotal = ({ note }) => note === "total";
  const totals = visible.filter(isTotal);
  const [shown, places] = [visible, found].map((list) => d3.sum(list, (own) => !isTotal(own)));
  const parts = [
    places && `${shown < places ? `${formatCount(shown)} of ` : ""}${countTerritories(places)}`,
    totals.length &&
      (totals.length > 1 ? `${totals.length} totals` : `the total ${totals[0].name}`),
  ];
  return parts.filter(Boolean).join(" and ");
}

function showTable() {
  const columns = tableColumns();
  const search = d3.select("#search");
  const searched = territories.map(({ name }) => fold(name));
  let column, direction, found;
  let query = "";
  let printing = false;
  let shown = territories.length > FIRST_ROWS + 6 ? FIRST_ROWS : territories.length;

  const heads = d3.select("#table thead tr").selectAll("th").data(columns).join("th");
  heads.attr("scope", "col").attr("class", ({ kind }) => kind);
  heads.filter(({ value }) => !value).text(({ title }) => title);
  heads
    .filter(({ value }) => value)
    .append("button")
    .text(({ title }) => title)
    .on("click", (_, picked) => {
      direction = picked === column ? -direction : picked.rising ? 1 : -1;
      column = picked;
      address.set("sort", `${direction < 0 ? "-" : ""}${column.key}`);
      update();
    });

  function newRows(enter) {
    const rows = enter.append("tr").on("click", (_, territory) => openDetail(territory));
    rows.classed("unsure", (territory) => territory.remark || territory.day !== data.today);
    return rows.each(function (territory) {
      for (const { key, kind, title, fill } of columns)
        fill(
          add(d3.select(this), "td", { class: kind, "data-label": SHORT_TITLES[key] ?? title }),
          territory,
        );
    });
  }

  function markSelected() {
    d3.selectAll("#table tbody tr").classed(
      "selected",
      (territory) => territories.length > 1 && territory === selection.current,
    );
  }

  function update() {
    found = sorted(
      territories.filter(({ row }) => searched[row].includes(query)),
      column,
      direction,
    );
    const visible = printing ? found : found.slice(0, shown);
    const rest = found.length - visible.length;
    heads.attr("aria-sort", (own) =>
      own !== column ? null : direction > 0 ? "ascending" : "descending",
    );
    d3.select("#table tbody")
      .selectAll("tr")
      .data(visible, ({ row }) => row)
      .join(newRows);
    markSelected();
    const count = found.length ? capital(countRows(visible, found)) : "No territory matches";
    const status = d3.select("#table-count").text(territories.length > 1 ? `${count}.` : "");
    if (territories.length > 1 && found.length)
      add(status, "span", { class: "hint" }).text(" Select one for detail.");
    d3.select("#table-more")
      .attr("hidden", rest ? null : "")
      .text(rest > MORE_ROWS ? `Show ${MORE_ROWS} more` : "Show all");
  }

  search.on("input", ({ target }) => {
    query = fold(target.value);
    address.set("search", target.value.trim());
    update();
  });
  d3.select("#table-more").on("click", () => {
    const next = shown;
    shown += MORE_ROWS;
    update();
    // The button may be gone now, and the focus with it.
    document.querySelectorAll("#table td.name button")[next].focus({ preventScroll: true });
  });
  d3.select("#table-csv").on("click", () => downloadStanding("territories", "territory", found));
  whenPrinting((now) => {
    printing = now;
    update();
  });
  selection.watch(markSelected);
  address.watch(() => {
    const [, sign, key] = /^(-?)(.*)$/s.exec(address.get("sort") ?? "");
    const picked = columns.find((own) => own.key === key);
    column = picked ?? columns.find((own) => own.key === "week");
    direction = picked && !sign ? 1 : -1;
    search.property("value", address.get("search") ?? "");
    query = search.empty() ? "" : fold(search.property("value"));
    update();
  });
}
