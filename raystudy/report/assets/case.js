// The picked case.

let chosenLoading = null;
const wide = (node) => filled(node, { class: "card wide" }, []);

function showCase(view, number) {
  const value = (name, digits) => format(overview.values[name][number], digits);
  const analysis = html("div", { id: "analysis" });
  const figures = present([
    view.areas.rows.length > 0 && [html("h3", {}, "Areas"), table(view.areas)],
    view.limits && [html("h3", {}, "Limits"), table(view.limits)],
    view.slopes?.bars.length > 0 && slopes(view.slopes),
  ]);
  show(
    $("case"),
    html("h2", {}, overview.axes.length ? caseName(number) : "The result", " ", badge(statusOf(number))),
    view.goal && html("p", {}, view.goal),
    view.message && html("p", { class: "message" }, view.message),
    // The warnings on a page's only case are in its summary, just above.
    overview.status.length > 1 && view.warnings?.map((text) => html("p", { class: "message" }, html("b", {}, "Warning"), `: ${text}.`)),
    facts([
      ["lower bound", value("lower_bound")], ["upper bound", value("upper_bound")], ["gap", value("gap", 2)],
      ...view.facts, ["seconds", value("seconds", 3)],
    ]),
    !view.drawn && note("This case has no drawings here. Make a page of fewer cases with ", html("code", {}, "raystudy report --sel AXIS=VALUE"), "."),
    html(
      "div", { class: "cards" },
      view.model && card("Structure", "Supports, hinges and every load. Colours are subdomains.", scene(view.model, "Structure")),
      view.design && card("Design", "Width shows the area. Grey is fixed, and dashed has vanished.", scene(view.design, "Design")),
      figures.length > 0 && html("div", { class: "card" }, figures),
      convergenceCard(view.history),
      view.members?.columns.includes("shape") && wide(card("Section dimensions", "", table(view.members))),
    ),
    analysis,
  );
  if (view.loadings) showAnalysis(analysis, view);
}

function convergenceCard([seconds, lower, upper]) {
  if (!seconds.length) return null;
  // An early lower bound of 0 proves nothing, and would flatten the rest.
  const bounds = seconds.map((x, k) => ({ x, upper: upper[k], lower: lower[k] > 0 ? lower[k] : null }));
  const gaps = bounds.filter((p) => p.lower && p.upper > p.lower).map((p) => ({ x: p.x, upper: p.upper / p.lower - 1 }));
  const closing = new Set(gaps.map((point) => format(point.upper, 3))).size > 1;
  const height = closing ? 110 : 210, span = [0, seconds.at(-1)];
  return card(
    "Convergence", "", boundsLegend(),
    lineChart(bounds, "seconds", overview.objective, { steps: true, height, span }),
    closing && lineChart(gaps, "seconds", "gap", { steps: true, log: true, height, span }),
  );
}

function slopes({ table: { columns, numeric, rows }, bars }) {
  const [low, high] = extremes([0, ...bars]), percent = (value) => (100 * value) / (high - low || 1);
  const bar = (value) => {
    const style = `margin-left: ${percent(Math.min(value, 0) - low)}%; width: ${percent(Math.abs(value))}%; background: ${value > 0 ? ORANGE : BLUE}`;
    return html("div", { class: "bar" }, html("div", { style }));
  };
  return [
    html("h3", {}, "Sensitivity of the optimum"), note("The elasticity is the change in % for 1% more."),
    table({ columns: columns.toSpliced(3, 0, ""), numeric, rows: rows.map((row, k) => row.toSpliced(3, 0, bar(bars[k]))) }),
  ];
}

function showAnalysis(node, view) {
  const names = view.loadings.map((loading) => loading.name);
  const index = names.includes(chosenLoading) ? names.indexOf(chosenLoading) : view.governing, loading = view.loadings[index];
  const pickLoading = (k) => {
    chosenLoading = names[k];
    showAnalysis(node, view);
    node.querySelector("select").focus();
  };
  const options = names.map((name, k) => (k === view.governing ? `${name} (${view.why})` : name));
  const has = (column) => loading.end_forces?.columns.includes(column);
  const forcesNote = present([
    "Tension and sagging are positive.",
    has("stress") ? "The stress is the element's peak." : "Give the sections a shape to get the stress.",
    has("buckling_ratio") && "The buckling ratio is an element's compression over the Euler load of its member, pinned at both ends.",
  ]).join(" ");
  const summaryRow = (k) => ({ class: k === index ? "pick picked" : "pick", onclick: () => pickLoading(k) });
  show(
    node,
    html("h2", {}, "Analysis of the design"),
    view.summary && card("Every load case and combination", "", table(view.summary, summaryRow)),
    names.length > 1 && html("div", { class: "controls" }, chooser("load case", options, index, pickLoading)),
    facts([["compliance", loading.compliance], ...(loading.peaks ?? [])]),
    !loading.deflected && html("p", { class: "message" }, "The design cannot carry this load case."),
    loading.buckles && html("p", { class: "message" }, "A buckling ratio is above 1: that member would buckle as a pinned strut."),
    loading.deflected && html(
      "div", { class: "cards" },
      card("Deflected shape", !loading.interface && "This case was solved in one piece, so it has no interface forces.", scene(loading.deflected, "Deflected shape")),
      card("Reactions", "", table(loading.reactions), html("h3", {}, "Displacements"), table(loading.displacements)),
      loading.interface && [
        card(
          "Subdomains cut free", "Arrows are the forces and moments from the neighbours. Percentages are shares of the compliance.",
          scene(loading.interface, "Interface forces"),
        ),
        card(
          "Shares of the compliance", "", table(loading.shares),
          html("h3", {}, "Interface forces"),
          note("They balance each subdomain's loads and reactions. A load on a shared node belongs to the first subdomain there."),
          table(loading.interface_forces),
        ),
      ],
      wide(card("End forces", forcesNote, table(loading.end_forces))),
    ),
  );
}
