// The embedded result. A territory is known by its row, and a date by its day from the first.

const data = JSON.parse(document.getElementById("data").textContent);
const { days } = data;
const { groups, words } = data;

const recordsOf = (columns) =>
  columns.short.map((short, row) => ({
    ...Object.fromEntries(Object.entries(columns).map(([key, values]) => [key, values[row]])),
    row,
    name: short,
  }));

const territories = recordsOf(data.territories);
const aggregates = data.aggregates ? recordsOf(data.aggregates.rows) : [];
for (const [row, caption] of Object.entries(data.captions))
  if (caption) territories[row].name += ` ${caption}`;

// Undoes packing.py, and returns one array per row.
async function unpack({ bytes, steps, offset, order }, rows, length) {
  const text = atob(bytes);
  const deflated = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) deflated[at] = text.charCodeAt(at);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const cells = rows * length;
  let whole = 0;
  let change = 0;
  return d3.range(rows).map((row) => {
    const values = new Float64Array(length);
    const step = steps[row] ?? steps[0];
    for (let day = 0; day < length; day++) {
      let code = 0;
      for (let at = planes.length - cells + row * length + day; at >= 0; at -= cells) {
        code = code * 256 + planes[at];
      }
      if (code) {
        change = (order - 1) * change + (code % 2 ? (code - 1) / 2 : -code / 2);
        whole += change;
      }
      values[day] = code ? whole * step + offset : NaN;
    }
    return values;
  });
}

// Gives each owner its row of each table. A table may be kept as its distance `from` another.
async function unpackInto(owners, tables, length) {
  for (const [key, table] of Object.entries(tables)) {
    const rows = await unpack(table, owners.length, length);
    owners.forEach((owner, row) => (owner[key] = rows[row]));
  }
  for (const [key, { from }] of Object.entries(tables).filter(([, table]) => table.from))
    for (const { [key]: values, [from]: base } of owners)
      for (let day = 0; day < length; day++) values[day] += base[day];
}

async function unpackAll() {
  const { projection, forecast, signals } = data;
  const part = (key) => territories.map((territory) => (territory[key] = {}));
  await unpackInto(territories, data.daily, days);
  if (data.aggregates) await unpackInto(aggregates, data.aggregates.tables, days);
  for (const own of aggregates)
    own.flag = Array.from(own.tentative, (mostly, day) => mostly > 0 || day > data.today);
  if (projection) await unpackInto(part("projection"), projection.tables, projection.days);
  if (forecast) await unpackInto(part("forecast"), forecast.tables, 5 * forecast.days.length);
  for (const signal of signals)
    await unpackInto((signal.rows = territories.map(() => ({}))), signal.tables, days);
}

const known = Number.isFinite;
const latest = (territory, key) => territory[key][territory.day] ?? NaN;
// An aggregate's flag is only true or false.
const flagOn = ({ flag }, day) => data.flags[flag[day]] ?? (flag[day] ? "tentative" : "");
const membersOf = (group) => group.members.map((row) => territories[row]);
const byCases = (a, b) => (b.lastWeek ?? -1) - (a.lastWeek ?? -1);

// A week's figure from its days' values. Only in counts is an empty day part of another.
const overWeek = (values) =>
  words.counted ? d3.sum(values) : d3.mean(values) * (words.averaged || data.weekly ? 1 : 7);
const weekBefore = ({ r, day }) => r[day - 7] ?? NaN;

// The clusters and the graph of the whole period, and then of each phase.
const groupings = [data, ...data.phases].map(({ groups, graph, first, last }) => {
  const edges = (graph?.edges.source ?? []).map((source, index) => ({
    source: territories[source],
    target: territories[graph.edges.target[index]],
    weight: graph.edges.weight[index],
    stability: graph.edges.stability[index],
    supported: graph.edges.supported[index],
  }));
  const groupOf = [];
  for (const group of groups) for (const row of group.members) groupOf[row] = group;
  const edgesOf = (territory) =>
    edges.filter(({ source, target }) => source === territory || target === territory);
  return { groups, graph, first, last, edges, groupOf, edgesOf };
});
for (const territory of territories) territory.group = groupings[0].groupOf[territory.row];
const clustered = groups.some(({ label }) => label);
