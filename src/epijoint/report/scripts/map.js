// Draws a map of the territories, and names those that have room.

const MOST_LABELLED = 130;

// `lookOf(territory)` gives its fill, and whether to veil it as tentative; `linesOf` its tooltip.
// Returns a repainter.
function drawMap(box, labelOf, lookOf, linesOf) {
  const { size, context, areas, insets } = data.map;
  for (const area of areas) area.territory = territories[area.row];
  let paint, mark;

  responsive(box, (width) => {
    const fit = Math.min(width / size[0], (areas.length > 3 ? 600 : 300) / size[1]);
    const height = Math.max(fit * size[1], Math.min(0.55 * width, 300));
    const home = [(width - fit * size[0]) / 2, (height - fit * size[1]) / 2];
    const svg = freshSvg(box, width, height, labelOf()).attr("class", "map");
    // The patterns are copied, to keep their stripes the same size at every zoom.
    const patterns = ["hatch", "tentative"].map((id) =>
      add(svg, "pattern", { id: `${box.attr("id")}-${id}`, href: `#${id}` }),
    );
    const view = svg.append("g");
    add(view, "path", { class: "land", d: context });
    for (const {
      at: [x, y],
      side,
    } of insets)
      add(view, "rect", { class: "inset", x, y, width: side, height: side });

    const ordered = d3.sort(areas, ({ speck }) => speck);
    const layer = (kind) =>
      view.append("g").selectAll("path").data(ordered).join("path").attr("class", kind);
    const shapes = layer("area").attr("data-name", (area) => area.territory.name);
    shapes.attr("stroke-width", areas.length > 500 ? 0.15 : 0.6);
    const veils = add(view, "path", { class: "veil", fill: `url(#${patterns[1].attr("id")})` });
    const outline = add(view, "path", { class: "outline" });
    const names = svg.append("g");
    let scale = fit;
    let transform;

    const outlineOf = ({ speck, path, at: [x, y], room }) => {
      const r = (areas.length > 500 ? 1 : Math.min(3.2, width / 150)) / scale;
      return speck && room < 2 * r
        ? `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`
        : path;
    };
    const fillOf = ({ row }) => lookOf(territories[row]).fill;
    paint = () => {
      svg.attr("aria-label", labelOf());
      shapes.attr("fill", (area) => fillOf(area) ?? `url(#${patterns[0].attr("id")})`);
      veils.attr(
        "d",
        areas
          .filter((area) => lookOf(area.territory).veiled)
          .map(outlineOf)
          .join(""),
      );
      names
        .selectAll("text")
        .classed("halo", (area) => !fillOf(area))
        .style("fill", (area) => inkOn((!area.inset && fillOf(area)) || "#fff"));
    };
    mark = () => {
      const area = areas.length > 1 && areas.find(({ row }) => row === selection.current?.row);
      outline.attr("d", area ? outlineOf(area) : null);
    };

    const cursor = add(view, "path", { class: "outline" });
    readablePlaces(
      svg,
      areas,
      ({ at }) => transform.apply(at),
      linesOf,
      (area) => cursor.attr("d", area ? outlineOf(area) : null),
    );

    zoomable(box, svg, width, height, (zoom) => {
      const whole = zoom.translate(...home).scale(fit);
      [transform, scale] = [whole, whole.k];
      view.attr("transform", whole);
      patterns.forEach((pattern) =>
        pattern.attr("patternTransform", `rotate(45) scale(${1 / scale})`),
      );
      shapes
        .filter(function ({ speck }) {
          return speck || !this.hasAttribute("d");
        })
        .attr("d", outlineOf);
      names.selectChildren().remove();
      names
        .selectAll("text")
        .data(mapLabels(whole, width, height))
        .join("text")
        .attr("class", "label")
        .attr("x", ({ x }) => x)
        .attr("y", ({ y }) => y + 3.5)
        .style("font-size", "10.5px")
        .text(({ text }) => text);
      paint();
      mark();
    });
  });
  selection.watch(() => mark());
  return () => paint();
}

// Names go where they fit, and under every inset.
function mapLabels(transform, width, height) {
  const { areas, insets } = data.map;
  const inView = ({ at }) => {
    const [x, y] = transform.apply(at);
    return x > 0 && x < width && y > 0 && y < height;
  };
  const visible = areas.filter(inView);
  const labels = [];
  for (const area of visible) {
    const inset = insets.find(({ row }) => row === area.row);
    if (!inset && visible.length > MOST_LABELLED) continue;
    const name = territories[area.row].short;
    const text = inset ? shorten(name, Math.floor((inset.side * transform.k) / 5.5)) : name;
    const [x, y] = transform.apply(
      inset ? [inset.at[0] + inset.side / 2, inset.at[1] + 0.9 * inset.side] : area.at,
    );
    const half = 0.46 * textWidth(text);
    const whole = x > half && x < width - half;
    const clash = labels.some(
      (other) => Math.abs(other.y - y) < 12 && Math.abs(other.x - x) < other.half + half + 3,
    );
    if (inset || (2 * half < area.room * transform.k && whole && !clash))
      labels.push({ row: area.row, inset, text, x, y, half });
  }
  return labels;
}
