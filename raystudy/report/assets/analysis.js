// The loads, diagrams and tables of the picked case: as an envelope, or under one load case.

const MOST_TABS = 14;
// The name of the chosen load case, or null for the envelope.
let chosenLoading = null;

function showAnalysis(view, number) {
  const { loadings: names, analysis } = view, governing = view.governing ?? 0;
  if (!names) {
    show($("analysis"));
    return showSolver(view, number, 0);
  }
  // There is no envelope of loads that the design cannot carry.
  const enveloped = view.whole > 1 && analysis?.carried.slice(0, view.whole).every(Boolean);
  const chosen = names.includes(chosenLoading) ? names.indexOf(chosenLoading) : enveloped ? names.length : governing;
  const envelope = chosen === names.length, loading = envelope ? governing : chosen, carried = analysis?.carried[loading];
  const pickLoading = (k) => {
    chosenLoading = names[k] ?? null;
    showAnalysis(view, number);
    layOut();
    $("analysis").querySelector("[aria-pressed=true], select").focus({ preventScroll: true });
  };

  const loads = view.loads[loading], caption = present([envelope && "This is just one of the envelope's load cases.", loads.caption]).join(" ");
  const scenes = [[names.length > 1 ? `Loads: ${names[loading]}` : "Loads", { ...loads, caption }]], absent = [];
  const order = new Set([...(analysis?.stations.truss ? ["axial"] : []), ...Object.keys(overview.diagrams)]);
  for (const name of carried ? order : []) {
    const { title } = overview.diagrams[name];
    const scene = name in analysis.quantities && forceScene(view, name, chosen);
    if (scene) scenes.push([withUnit(title, analysis.quantities[name] && `(${analysis.quantities[name]})`), scene]);
    if (scene === null) absent.push(title.toLowerCase());
  }
  if (carried && part(analysis.moved.largest, envelope ? analysis.moved.worst : chosen)) scenes.push(["Deflection", deflectionScene(view, chosen)]);
  const aspect = aspectOf(view.design ?? view.loads[loading]), crowded = analysis?.members.length > 12, single = aspect > (crowded ? 2 : 3);
  const cards = scenes.map(([title, scene]) => card(title, "", drawing(scene, title, aspect < 1 ? 520 : 400, crowded && single ? 0.9 : 0)));
  if (aspect >= 1 && cards.length % 2) wide(cards[0]);

  const parts = names.slice(view.whole);
  show(
    $("analysis"),
    html("h2", {}, analysis ? "Loads and forces" : "Loads"),
    names.length > 1 && loadingChooser([...(enveloped ? [names.length] : []), ...range(names.length)], view, chosen, pickLoading),
    envelope && note(`The envelope holds the highest and the lowest values of ${view.whole} load cases.`, parts.length > 0 && " It leaves out those that only go into combinations."),
    analysis && !carried && message("The design cannot carry this load case."),
    html("div", { class: `cards diagrams ${single ? "single" : aspect < 1 ? "narrow" : ""}` }, cards),
    absent.length > 0 && note(`There is no ${absent.join(", and no ")}.`),
    analysis && html(
      "div", { class: "cards tables" },
      card("Load cases", "", table(analysis.summary, (k) => names.length > 1 ? { class: k === chosen ? "pick picked" : "pick", onclick: () => pickLoading(k) } : {})),
      carried && card("Reactions", "", gridTable(analysis.grids.reactions, view, chosen)),
    ),
    carried && [
      fold("End forces", note(forcesNote(analysis.grids.end_forces)), gridTable(analysis.grids.end_forces, view, chosen)),
      fold("Displacements", gridTable(analysis.grids.displacements, view, chosen)),
    ],
  );
  showSolver(view, number, loading);
}

function loadingChooser(views, { loadings, whole }, chosen, onpick) {
  const name = (k) => loadings[k] ?? "Envelope";
  if (views.length > MOST_TABS) return html("div", { class: "controls" }, chooser("load case", views.map(name), views.indexOf(chosen), (k) => onpick(views[k])));
  const part = (k) => k >= whole && k < loadings.length;
  const tab = (k) => html("button", { "aria-pressed": String(k === chosen), class: part(k) && "part", onclick: () => onpick(k) }, name(k));
  return html("div", { class: "tabs", role: "group", "aria-label": "Load case" }, views.map(tab));
}

function forcesNote({ columns }) {
  return present([
    "Tension and sagging are positive.",
    columns.includes("stress") ? "The stress is the element's peak." : "Give the sections a shape to get the stress.",
    columns.includes("buckling_ratio") && "The buckling ratio is an element's compression over the Euler load of its member, pinned at both ends.",
  ]).join(" ");
}

// Under one load case, or with the lowest and the highest value of each in the envelope.
function gridTable({ columns, units, labels, values }, { loadings, whole }, view) {
  return fitted(() => {
    const layers = (view < loadings.length ? [view] : range(whole)).map((k) => part(values, k));
    const text = (row, column) => {
      const known = layers.map((layer) => layer[row][column]).filter((value) => !Number.isNaN(value));
      return known.length ? [...new Set(extremes(known).map((value) => format(value, 4)))].join(" to ") : "";
    };
    const rows = labels.map((label, row) => [label, ...columns.slice(1).map((_, column) => text(row, column))]);
    return table({ columns, units, rows, numeric: columns.map((_, k) => k > 0) });
  });
}
