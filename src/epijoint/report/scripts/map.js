// The map of clusters, and the map of R with its slider.

const MOST_LABELLED = 130;
const PLAY_SECONDS = 15;

// `lookOf(territory)` gives its fill, and whether to veil it as tentative. Returns a repainter.
function drawMap(box, label, lookOf, dayShown) {
  const { size, context, areas, insets } = data.map;
  const territoryOf = ({ row }) => territories[row];
  let paint, mark;

  responsive(box, (width) => {
    const fit = Math.min(width / size[0], (areas.length > 3 ? 600 : 300) / size[1]);
    const height = Math.max(fit * size[1], Math.min(0.55 * width, 300));
    const home = [(width - fit * size[0]) / 2, (height - fit * size[1]) / 2];
    const svg = freshSvg(box, width, height, label);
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
    const shapes = layer("area").attr("data-name", (area) => territoryOf(area).name);
    shapes.attr("stroke-width", areas.length > 500 ? 0.15 : 0.6);
    shapes.call(pickable, (_, area) => [territoryOf(area), dayShown()]);
    const veils = add(view, "path", { class: "veil", fill: `url(#${patterns[1].attr("id")})` });
    const outline = add(view, "path", { class: "outline" });
    const names = svg.append("g");
    let scale = fit;

    const outlineOf = ({ speck, path, at: [x, y], room }) => {
      const r = (areas.length > 500 ? 1 : Math.min(3.2, width / 150)) / scale;
      return speck && room < 2 * r
        ? `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`
        : path;
    };
    const fillOf = (area) => lookOf(territoryOf(area)).fill;
    paint = () => {
      shapes.attr("fill", (area) => fillOf(area) ?? `url(#${patterns[0].attr("id")})`);
      veils.attr(
        "d",
        areas
          .filter((area) => lookOf(territoryOf(area)).veiled)
          .map(outlineOf)
          .join(""),
      );
      names
        .selectAll("text")
        .classed("halo", (area) => !fillOf(area))
        .style("fill", (area) => inkOn(fillOf(area) ?? "#fff"));
    };
    mark = () => {
      const area = areas.length > 1 && areas.find(({ row }) => row === selection.current?.row);
      outline.attr("d", area ? outlineOf(area) : null);
    };

    zoomable(box, svg, width, height, (zoom) => {
      const whole = zoom.translate(...home).scale(fit);
      scale = whole.k;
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
    const clash = labels.some(
      (other) => Math.abs(other.y - y) < 12 && Math.abs(other.x - x) < other.half + half + 3,
    );
    if (inset || (2 * half < area.room * transform.k && !clash))
      labels.push({ row: area.row, inset, text, x, y, half });
  }
  return labels;
}

function showClusterMap() {
  const lookOf = ({ group }) => ({ fill: !group ? noEstimate : group.label ? group.colour : null });
  drawMap(d3.select("#cluster-map"), "Map of clusters", lookOf, () => undefined);
  const drawn = new Set(data.map.areas.map(({ row }) => territories[row].group));
  const clusters = groups.filter((group) => drawn.has(group) && group.label);
  legend(d3.select("#cluster-legend"), [
    ...d3
      .groups(clusters, ({ colour }) => colour)
      .map(([fill, same]) => [
        same.length > 1 ? `${same.length} smaller clusters` : same[0].title,
        { fill },
      ]),
    [...drawn].some((group) => group?.label === "") && [
      "Isolated",
      { fill: "url(#hatch)", stroke: "var(--muted)" },
    ],
    drawn.has(undefined) && ["No estimate", { fill: noEstimate }],
  ]);
}

function showMaps() {
  if (document.getElementById("cluster-map")) showClusterMap();
  const slider = document.getElementById("slider");
  const day = () => slider.valueAsNumber;
  const lookOf = ({ r, flag }) => ({
    fill: colourOf(r[day()]),
    veiled: flag[day()] && known(r[day()]),
  });
  const repaint = drawMap(d3.select("#r-map"), "Map of R", lookOf, day);
  const update = () => {
    d3.select("#map-date").text(longDate(day()));
    slider.setAttribute("aria-valuetext", longDate(day()));
    repaint();
  };

  let timer = null;
  const pause = () => {
    timer?.stop();
    timer = null;
    d3.select("#play").text("Play");
  };
  d3.select("#play").on("click", () => {
    if (timer) return pause();
    const from = day() < days - 1 ? day() : 0;
    d3.select("#play").text("Pause");
    timer = d3.interval((elapsed) => {
      slider.value = from + (elapsed / 1000) * Math.max(days / PLAY_SECONDS, 8);
      update();
      if (day() === days - 1) pause();
    }, 60);
  });
  slider.addEventListener("input", () => {
    pause();
    update();
  });
  // The last days are often not reported yet, which would make an empty first picture.
  slider.value =
    d3.quantile(
      territories.filter(({ day }) => day >= 0),
      0.5,
      ({ day }) => day,
    ) ?? days - 1;
  update();
}
