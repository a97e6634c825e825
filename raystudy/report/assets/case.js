// The picked case: its design, and last the solver's figures.

function showCase(view, number) {
  const warnings = view.warnings?.map((text) => message(html("b", {}, "Warning"), `: ${text}.`));
  const figure = ([name, text, remark]) => html("div", {}, html("dt", {}, name), html("dd", {}, text, remark && html("small", {}, remark)));
  const answer = html(
    "div", { class: "answer" },
    view.headline && html("dl", { class: "headline" }, view.headline.map(figure)),
    html("div", { class: "proof" }, html("p", {}, badge(statusOf(number)), " ", view.proof), view.goal && note(view.goal)),
    view.message && message(view.message), warnings,
  );
  const tables = present([
    view.groups?.rows.length > 0 && card("Groups", "", table(view.groups)),
    view.limits && card("Limits", "", table(view.limits)),
  ]);
  // Beside a tall structure there is room for the tables, unless they are very wide.
  const tall = view.design && innerWidth >= 1100 && aspectOf(view.design) < 1.1, beside = tall && innerWidth >= 1300 && view.groups.columns.length <= 10;
  show(
    $("case"),
    overview.axes.length > 0 && html("h2", {}, caseName(number)),
    html(
      "div", { class: tall ? "card hero tall" : "card hero" },
      beside ? html("div", {}, answer, tables) : answer, view.design && drawing(view.design, "The design", beside ? 680 : tall ? 560 : 480),
    ),
    !view.drawn && note("This case has no drawings here. Make a page of fewer cases with ", html("code", {}, "raystudy report --sel AXIS=VALUE"), "."),
    html("div", { class: "cards tables" }, !beside && tables, view.slopes?.bars.length > 0 && slopes(view.slopes)),
  );
  showAnalysis(view, number);
}

function showSolver(view, number, loading) {
  const value = (name, digits) => format(overview.values[name][number], digits), cut = view.subdomains?.[loading];
  const figures = [["lower bound", value("lower_bound")], ["upper bound", value("upper_bound")], ["gap", value("gap", 2)], ["seconds", value("seconds", 3)]];
  show(
    $("solver"),
    figures.some(([, text]) => text) && fold("The solver's figures", facts([...figures, ...view.facts]), convergence(view.history)),
    view.subdomains !== undefined && fold(
      "Subdomains",
      !view.subdomains && note("On a page of so many cases, only some are cut into their subdomains. Pick fewer with ", html("code", {}, "--sel"), "."),
      cut === false && note("The design cannot carry this load case."),
      cut && [
        view.loadings.length > 1 && note(`Under ${view.loadings[loading]}.`),
        drawing(cut.scene, "Subdomains cut free", 640),
        html(
          "div", { class: "cards tables" },
          html("div", {}, html("h3", {}, "Shares of the compliance"), table(cut.shares)),
          html("div", {}, html("h3", {}, "Interface forces"), table(cut.interface_forces)),
        ),
      ],
    ),
  );
}

function convergence([seconds, lower, upper]) {
  if (!seconds.length) return null;
  // An early lower bound of 0 proves nothing, and would flatten the rest.
  const bounds = seconds.map((x, k) => ({ x, upper: upper[k], lower: lower[k] > 0 ? lower[k] : null }));
  const gaps = bounds.filter((p) => p.lower && p.upper > p.lower).map((p) => ({ x: p.x, upper: p.upper / p.lower - 1 }));
  const closing = new Set(gaps.map((point) => format(point.upper, 3))).size > 1, options = { steps: true, height: 160, span: [0, seconds.at(-1)] };
  return [
    boundsLegend(),
    html(
      "div", { class: "cards" },
      lineChart(bounds, "seconds", titleOf(overview.objective), options),
      closing && lineChart(gaps, "seconds", "gap", { ...options, log: true }),
    ),
  ];
}

function slopes({ table: { columns, numeric, rows }, bars }) {
  const [low, high] = extremes([0, ...bars]), percent = (value) => (100 * value) / (high - low || 1);
  const bar = (value) => {
    const style = `margin-left: ${percent(Math.min(value, 0) - low)}%; width: ${percent(Math.abs(value))}%; background: ${value > 0 ? ORANGE : BLUE}`;
    return html("div", { class: "bar" }, html("div", { style }));
  };
  return card(
    "Sensitivity of the optimum", "The elasticity is the change in % for 1% more.",
    table({ columns: columns.toSpliced(3, 0, ""), numeric, rows: rows.map((row, k) => row.toSpliced(3, 0, bar(bars[k]))) }),
  );
}
