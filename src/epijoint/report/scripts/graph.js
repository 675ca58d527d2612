// The learned graph: width shows an edge's weight, and its stroke how far to trust it.

const EDGE_KINDS = [
  { text: "found in 80% or more of resamples", stroke: "#66737f", opacity: 0.75 },
  { text: "in 50–80% of resamples", stroke: "#66737f", opacity: 0.55, "stroke-dasharray": "6 3" },
  { text: "in under 50% of resamples", stroke: "#66737f", opacity: 0.4, "stroke-dasharray": "2 3" },
  { text: "not supported by the data", stroke: "#66737f", opacity: 0.19 },
];

function kindOf({ supported, stability }) {
  if (!supported) return 3;
  return stability === null || stability >= 0.8 ? 0 : stability >= 0.5 ? 1 : 2;
}

// Puts each name on the side of its node with fewer edges, unless it would cover another name or node.
function nodeLabels(nodes, radius, width, height) {
  const inView = nodes.filter(({ x, y }) => x > 0 && x < width && y > 0 && y < height);
  const isSelected = ({ territory }) => territory === selection.current;
  const labels = [];
  for (const node of inView.length > 400
    ? inView.filter(isSelected)
    : d3.sort(inView, (own) => !isSelected(own))) {
    const text = shorten(node.territory.short, 18);
    const half = textWidth(text) / 2;
    const x = Math.max(half + 2, Math.min(width - half - 2, node.x));
    const free = (y) =>
      !labels.some(
        (other) => Math.abs(other.y - y) < 13 && Math.abs(other.x - x) < other.half + half + 4,
      ) &&
      !inView.some(
        (other) => Math.abs(other.y - y) < radius + 5 && Math.abs(other.x - x) < half + radius,
      );
    const spots = [node.y + radius + 9, node.y - radius - 8];
    if (node.pull > 0) spots.reverse();
    const y = spots.find(free) ?? (isSelected(node) ? spots[0] : null);
    if (y !== null) labels.push({ text, half, x, y });
  }
  return labels;
}

// Returns what marks the selected territory anew.
function drawGraph(box, width, grouping, bundles) {
  const { graph, edges, groupOf, edgesOf } = grouping;
  const points = width < 600 ? graph.narrow : graph.wide;
  const [across, down] = [0, 1].map((axis) => d3.extent(points, (point) => point[axis]));
  const [wide, high] = [across, down].map(([low, top]) => top - low || 1);
  // Either axis may stretch somewhat, to use the room there is.
  const fits = [(width - (width < 600 ? 70 : 130)) / wide, (width < 600 ? 820 : 620) / high];
  const unit = Math.min(...fits, 56);
  const [unitX, unitY] = fits.map((fit) => Math.min(fit, 2 * unit, 56));
  const height = Math.max(high * unitY + 72, 160);
  const nodes = graph.nodes.map((row, index) => ({
    territory: territories[row],
    pull: 0,
    home: [
      width / 2 + (points[index][0] - d3.mean(across)) * unitX,
      height / 2 + (points[index][1] - d3.mean(down)) * unitY,
    ],
  }));
  const nodeOf = new Map(nodes.map((node) => [node.territory, node]));
  for (const { source, target } of edges) {
    const [from, to] = [nodeOf.get(source), nodeOf.get(target)];
    from.pull += to.home[1] - from.home[1];
    to.pull += from.home[1] - to.home[1];
  }
  const trace = (list) =>
    list
      .map(({ source, target }) => {
        const [from, to] = [nodeOf.get(source), nodeOf.get(target)];
        return `M${from.x} ${from.y}L${to.x} ${to.y}`;
      })
      .join("");

  const svg = freshSvg(
    box,
    width,
    height,
    `Graph of similar territories, ${describeSpan(grouping)}`,
  );
  const paths = bundles.map(([kind]) =>
    add(svg, "path", { class: "edges", ...EDGE_KINDS[kind], text: null }),
  );
  const lit = add(svg, "path", {
    class: "line",
    stroke: "var(--projected)",
    "stroke-width": 1.5,
  });
  const dots = svg.append("g").selectAll("circle").data(nodes).join("circle").attr("class", "node");
  dots
    .attr("data-name", ({ territory }) => territory.name)
    .attr("fill", ({ territory }) => groupOf[territory.row]?.colour);
  dots.classed("alone", ({ territory }) => !groupOf[territory.row]?.label);
  readablePlaces(
    svg,
    nodes,
    ({ x, y }) => [x, y],
    ({ name, row }) => [name, groupOf[row]?.title, groupOf[row]?.description],
    (node) => lit.attr("d", node ? trace(edgesOf(node.territory)) : null),
  );
  const ring = add(svg, "circle", { class: "outline" });
  const names = svg.append("g");
  let radius;

  const redraw = () => {
    const chosen = nodeOf.get(selection.current);
    ring
      .attr("r", chosen ? radius + 2 : 0)
      .attr("cx", chosen?.x)
      .attr("cy", chosen?.y);
    names
      .selectAll("text")
      .data(nodeLabels(nodes, radius, width, height))
      .join("text")
      .attr("class", "label halo")
      .attr("x", ({ x }) => x)
      .attr("y", ({ y }) => y + 4)
      .text(({ text }) => text);
  };
  zoomable(box, svg, width, height, (zoom) => {
    radius = Math.max(1.5, Math.min(8, 0.27 * Math.sqrt(unitX * unitY) * zoom.k));
    nodes.forEach((node) => ([node.x, node.y] = zoom.apply(node.home).map((at) => +at.toFixed(1))));
    dots
      .attr("cx", ({ x }) => x)
      .attr("cy", ({ y }) => y)
      .attr("r", radius)
      .attr("stroke-width", radius / 6);
    bundles.forEach(([, thick, list], index) =>
      paths[index].attr("d", trace(list)).attr("stroke-width", (thick * radius) / 8),
    );
    lit.attr("d", null);
    redraw();
  });
  return redraw;
}

function explainGraph({ graph, edges, groups }, bundles, heavy) {
  const absent = territories.filter(({ note }) => note !== "total").length - graph.nodes.length;
  const remarks = [
    edges.length < graph.edgeCount &&
      `Of the ${formatCount(graph.edgeCount)} edges, each territory's heaviest are drawn.`,
    absent > 0 && `Left out, for having no edge: ${countTerritories(absent)}.`,
  ];
  d3.select("#graph-remark").text(remarks.filter(Boolean).join(" "));
  const resampled = edges.some(({ stability }) => stability !== null);
  const kinds = EDGE_KINDS.filter(
    (_, kind) => (resampled || kind === 3) && bundles.some(([own]) => own === kind),
  );
  legend(d3.select("#graph-legend"), [
    ...clusterEntries(groups, { fill: "#fff", stroke: "var(--muted)" }),
    ...[0.25, 1].map((share) => [
      `weight ${formatWeight(share * heavy)}`,
      { stroke: "#66737f", opacity: 0.75, "stroke-width": 4 * share },
    ]),
    ...kinds.map(({ text, ...look }) => [text, { ...look, "stroke-width": 2 }]),
  ]);
}

function showGraph() {
  const box = d3.select("#network");
  let mark;
  const draw = () => {
    const { graph, edges } = phase.current;
    mark = null;
    if (!graph) {
      d3.selectAll("#network, #graph-legend, #graph-remark").text("");
      return add(box, "p", { class: "caption" }).text("There is no edge in this period.");
    }
    const heavy = d3.quantile(edges, 0.98, ({ weight }) => weight);
    const thickness = ({ weight }) => Math.ceil(Math.min(weight / heavy, 1) * 8) / 2;
    // A few long paths stay quick where thousands of lines would not.
    const bundles = d3.flatGroup(edges, kindOf, thickness).sort(([a], [b]) => b - a);
    mark = drawGraph(box, widthOf(box), phase.current, bundles);
    explainGraph(phase.current, bundles, heavy);
  };
  responsive(box, draw);
  phase.watch(draw);
  selection.watch(() => mark?.());
}
