// The selected territory's figures, above its charts.

function pace(doubling) {
  if (!doubling) return "";
  if (Math.abs(doubling) >= 100) return "about level";
  const length = count(Math.max(1, Math.round(Math.abs(doubling))), "day", "days");
  return `at this R, ${doubling > 0 ? "doubling" : "halving"} in ${length}`;
}

function showFacts(territory) {
  const { day, trend, note, group, stability, repairs } = territory;
  const interval = formatInterval(latest(territory, "lower"), latest(territory, "upper"));
  const flag = territory.remark;
  const list = d3.select("#facts");
  list.selectChildren().remove();
  const fact = (term, value, ...remarks) => {
    const item = list.append("div");
    item.append("dt").text(term);
    const main = item.append("dd");
    if (term === "Trend") trendArrow(main, trend);
    main.append("span").text(value);
    remarks.filter(Boolean).forEach((remark) => item.append("dd").text(remark));
    return item;
  };
  if (day < 0) fact("R", "No estimate", worded(note));
  else
    fact(
      `R on ${shortDate(day)}`,
      formatR(latest(territory, "r")),
      interval && `${data.level} interval ${interval}`,
      flag && `tentative: ${worded(flag)}`,
    );
  d3.select("#caveat")
    .attr("hidden", flag ? null : "")
    .text(`${capital(worded(flag))}. ${data.meanings[flag] ?? ""}`);
  if (trend)
    fact(
      "Trend",
      capital(trend),
      `${formatChance(territory.chance)} chance of growth`,
      flag !== "unconfirmed jump" && pace(territory.doubling),
    );
  if (known(weekBefore(territory)))
    fact("R a week before", formatR(weekBefore(territory)), territory.trendBefore);
  fact(
    words.week,
    describeLastWeek(territory),
    words.counted &&
      known(territory.lastWeek) &&
      (territory.awaited
        ? `expected; ${formatAmount(d3.sum(territory.reported.subarray(-7)))} are in so far`
        : repairs && "after repair of reporting"),
    known(territory.rate) && `${formatFigures(territory.rate)} reported per 100,000`,
    isSilent(territory) && `last report on ${shortDate(territory.lastReport)}`,
  );
  const source = data.forecast ? "median forecast" : "projected";
  if (describeNextWeek(territory) !== "–")
    fact(
      "Next 7 days",
      describeNextWeek(territory),
      known(territory.nextWeek) ? source : "50% interval",
    );
  outlookFacts(territory, fact);
  if ((data.graph || clustered) && group && (group.label || note !== "total")) {
    const size = group.label ? countTerritories(group.members.length) : worded(note);
    const trust = group.label && stability !== null ? `, stability ${formatShare(stability)}` : "";
    const remark = [size + trust, territory.description].filter(Boolean).join("; ");
    fact("Cluster", group.label || "None", remark).attr("class", "across");
  }
}
