// Small parts that several views use. Users' text only ever enters the page through text().

const tooltip = {
  box: d3.select("#tooltip"),
  show({ clientX, clientY }, lines) {
    this.box
      .attr("hidden", null)
      .selectAll("div")
      .data(lines.filter(Boolean))
      .join("div")
      .text(String);
    const { offsetWidth, offsetHeight } = this.box.node();
    const right = clientX + offsetWidth + 20 < document.documentElement.clientWidth;
    this.box
      .style("left", `${Math.max(4, right ? clientX + 14 : clientX - offsetWidth - 14)}px`)
      .style("top", `${Math.min(clientY + 14, innerHeight - offsetHeight - 6)}px`);
  },
  hide() {
    this.box.attr("hidden", "");
  },
};
addEventListener("scroll", () => tooltip.hide(), { passive: true });

// `pick(event, datum)` returns the territory under the pointer and, if it matters, the day.
function pickable(target, pick) {
  target
    .on("pointermove.tip", (event, datum) => {
      const [territory, day] = pick(event, datum);
      territory ? tooltip.show(event, describe(territory, day)) : tooltip.hide();
    })
    .on("pointerleave.tip", () => tooltip.hide())
    .on("click", (event, datum) => {
      const [territory] = pick(event, datum);
      if (territory) selection.open(territory);
    });
}

// A hidden page has no width, but its charts still need one.
const widthOf = (box) => Math.max(box.node().clientWidth, 200);

// Draws now, and again when the width changes, so that text keeps its size.
function responsive(box, draw) {
  let width = widthOf(box);
  addEventListener("resize", () => {
    if (widthOf(box) !== width) draw((width = widthOf(box)));
  });
  draw(width);
}

function freshSvg(box, width, height, label) {
  box.selectChildren().remove();
  return box
    .append("svg")
    .attr("viewBox", [0, 0, width, height])
    .attr("role", "img")
    .attr("aria-label", label);
}

// Adds an SVG element with these attributes.
function add(parent, tag, attributes) {
  const element = parent.append(tag);
  Object.entries(attributes).forEach(([name, value]) => element.attr(name, value));
  return element;
}

// The wheel and a single finger keep scrolling the page until the reader has zoomed in.
function zoomable(box, svg, width, height, onZoom) {
  const extent = [
    [0, 0],
    [width, height],
  ];
  const zoom = d3
    .zoom()
    .scaleExtent([1, 24])
    .extent(extent)
    .translateExtent(extent)
    .clickDistance(4);
  zoom.on("zoom", ({ transform }) => onZoom(transform));
  zoom.filter((event) => {
    if (event.type === "wheel") return event.ctrlKey;
    return !event.button && (d3.zoomTransform(svg.node()).k > 1 || event.touches?.length > 1);
  });
  svg.call(zoom).on("dblclick.zoom", null);
  const buttons = box.append("div").attr("class", "zoom");
  for (const [sign, label, factor] of [
    ["+", "Zoom in", 2],
    ["−", "Zoom out", 0.5],
  ]) {
    add(buttons, "button", { "aria-label": label })
      .text(sign)
      .on("click", () => svg.call(zoom.scaleBy, factor));
  }
  onZoom(d3.zoomIdentity);
}

const ruler = document.createElement("canvas").getContext("2d");

function textWidth(text) {
  ruler.font = `11.5px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

function chip(parent, group) {
  if (!group?.label) return parent.append("span").attr("class", "muted").text("–");
  const style = `background:${group.colour};color:${inkOn(group.colour)}`;
  return add(parent, "span", { class: "chip", style }).text(group.label);
}

function trendArrow(parent, trend) {
  const turn = 35 * (data.trends.findIndex(([label]) => label === trend) - 2);
  const fill = trendColours.get(trend);
  const svg = add(parent, "svg", { class: "arrow", width: 18, height: 18, viewBox: "-9 -9 18 18" });
  add(svg, "circle", { r: 9, fill });
  const shape = { d: "M-4.5 0h9M1-3.5 4.5 0 1 3.5", transform: `rotate(${turn})` };
  add(svg, "path", { ...shape, class: "line", stroke: inkOn(fill), "stroke-width": 1.5 });
}

// Each entry is a text and the attributes of a short path: a line, unless it has a fill.
function legend(list, entries) {
  list.selectChildren().remove();
  for (const [text, look] of entries.filter(Boolean)) {
    const item = list.append("li");
    const svg = add(item, "svg", { width: look.fill ? 12 : 22, height: 12 });
    add(svg, "path", { d: look.fill ? "M0 0h12v12H0z" : "M0 6h22", ...look });
    item.append("span").text(text);
  }
}

function colourRamp(item) {
  const limit = data.colourLimit;
  const svg = add(item, "svg", {
    width: 256,
    height: 28,
    role: "img",
    "aria-label": "Colour scale of R",
  });
  const x = d3.scaleLinear([0, 1], [20, 236]);
  for (const step of d3.range(54)) {
    add(svg, "rect", { x: x(step / 54), y: 1, width: 4.5, height: 10, fill: diverging(step / 53) });
  }
  for (const power of [-1, -0.5, 0, 0.5, 1]) {
    const beyond = { "-1": "≤", 1: "≥" }[power] ?? "";
    const text = power ? beyond + d3.format(".2f")(limit ** power) : "R = 1";
    add(svg, "text", { x: x(shade(limit ** power)), y: 25, "text-anchor": "middle" }).text(text);
  }
}
