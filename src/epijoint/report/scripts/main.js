try {
  // Labels are measured, so the font has to be there first.
  await Promise.all([unpackAll(), document.fonts.ready]);
  showTable();
  if (data.map) showMaps();
  if (territories.length > 1) {
    showCurves();
    showHeatmap();
  }
  if (data.graph) showGraph();
  showDetail();
  d3.selectAll(".ramp").each(function () {
    colourRamp(d3.select(this));
  });
  selection.set(d3.least(territories, (a, b) => (a.day < 0) - (b.day < 0) || byCases(a, b)));
  document.body.dataset.ready = "";
} catch (error) {
  document.getElementById("failure").hidden = false;
  throw error;
}
