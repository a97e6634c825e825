// Charts through the picked case, and the list of all cases.

const PAGE_ROWS = 15, MOST_MAPS = 6;
const listing = { status: 0, column: null, descending: false, page: 0 };
let quantity = "upper_bound";

// An axis's positions, by rising value if it has numbers.
function inOrder(axis) {
  const positions = range(axis.labels.length);
  return axis.numbers ? positions.sort((a, b) => axis.numbers[a] - axis.numbers[b]) : positions;
}

// Tick labels have four digits, where that tells neighbours apart.
function brief(axis, position) {
  const [before, own, after] = [-1, 0, 1].map((step) => format(axis.numbers?.[position + step], 4));
  return own && own !== before && own !== after ? own : axis.labels[position];
}

function pointerAt(number) {
  const value = format(overview.values[quantity][number]);
  return { text: `${caseName(number)}\n${statusOf(number)} ${value}`, pick: () => pick(number) };
}

function curveCard(axis, title) {
  const values = overview.values, bounds = quantity === "upper_bound";
  const points = inOrder(axis).map((position) => {
    const number = moved(picked, axis, position);
    return {
      x: axis.numbers ? axis.numbers[position] : position, marked: number === picked, ...pointerAt(number),
      upper: values[quantity][number], lower: bounds ? values.lower_bound[number] : null,
    };
  });
  const strips = overview.strips
    .map(([name, texts, codes]) => [name, inOrder(axis).map((position) => texts[codes[moved(picked, axis, position)]])])
    .filter(([, texts], k) => new Set(["", ...texts]).size > (k || !overview.values.utilisation ? 2 : 1));
  const options = { labels: !axis.numbers && axis.labels, log: quantity === "gap", strips };
  const chart = [bounds && boundsLegend(), lineChart(points, axis.name, title, options), changes(axis, strips)];
  return card(`Along ${axis.name}`, "", chart);
}

// The strips as a table, with a row wherever one of them changes.
function changes(axis, strips) {
  const labels = inOrder(axis).map((position) => brief(axis, position));
  const starts = range(labels.length).filter((k) => !k || strips.some(([, texts]) => texts[k] !== texts[k - 1]));
  if (starts.length < 2) return null;
  const span = (first, last) => (first === last ? labels[first] : `${labels[first]} to ${labels[last]}`);
  const rows = starts.map((first, k) => [span(first, (starts[k + 1] ?? labels.length) - 1), ...strips.map(([, texts]) => texts[first] || "no design")]);
  const columns = [axis.name, ...strips.map(([name]) => name)].map((name) => html("span", {}, name));
  return filled(fold(`Changes along ${axis.name}`, table({ columns, numeric: [], rows })), { class: "inner" }, []);
}

function mapCard(pair, title) {
  const orders = pair.map(inOrder);
  const [across, up] = pair.map((axis, k) => ({ name: axis.name, labels: orders[k].map((position) => brief(axis, position)) }));
  const numberAt = (i, j) => moved(moved(picked, pair[0], orders[0][i]), pair[1], orders[1][j]);
  return card(`Over ${across.name} and ${up.name}`, `Colour is the ${title}. Grey cells have none.`, heatMap(across, up, {
    value: (i, j) => overview.values[quantity][numberAt(i, j)],
    marked: pair.map((axis, k) => orders[k].indexOf(positionOn(axis, picked))),
    describe: (i, j) => pointerAt(numberAt(i, j)),
  }));
}

function showSweep() {
  const axes = overview.axes.filter((axis) => axis.labels.length > 1);
  if (!axes.length) return;
  const others = Object.keys(overview.values).filter((name) => name !== overview.objective && !name.endsWith("_bound"));
  const names = ["upper_bound", ...others], titles = [overview.objective, ...others].map(titleOf);
  if (!$("charts").children.length) {
    const pickQuantity = (k) => {
      quantity = names[k];
      showSweep();
      layOut();
    };
    const remark = `${axes.length > 1 ? "Each chart passes through the picked case. " : ""}Click on a chart to pick a case.`;
    const controls = html("div", { class: "controls" }, chooser("quantity", titles, 0, pickQuantity), note(remark));
    show($("charts"), controls, html("div", { class: "cards" }));
  }
  const title = titles[names.indexOf(quantity)];
  const pairs = axes.flatMap((first, k) => axes.slice(k + 1).map((second) => [first, second]));
  const cells = ([a, b]) => a.labels.length * b.labels.length;
  const maps = pairs.sort((a, b) => cells(b) - cells(a)).slice(0, MOST_MAPS);
  show($("charts").lastChild, axes.map((axis) => curveCard(axis, title)), maps.map((pair) => mapCard(pair, title)));
}

function showRegret() {
  if (!overview.regret || !$("regret-map")) return;
  const { designs, under, values } = overview.regret, axes = overview.regret.axes.map((k) => overview.axes[k]);
  const numbers = axes.reduce((found, axis) => found.flatMap((n) => axis.labels.map((_, k) => moved(n, axis, k))), [picked]);
  const value = (i, j) => ((v) => (v === -1 ? Infinity : v))(values[numbers[j] * under.length + i]);
  const describe = (i, j) => ({ text: `for ${designs[j]}\nunder ${under[i]}\n${format(value(i, j))}%`, pick: () => pick(numbers[j]) });
  const reference = overview.objective === "weight" ? "its bound" : "that of the load's own optimum";
  const excess = overview.values.utilisation ? "exceeds its limits" : `has a compliance above ${reference}`;
  const side = (name, labels) => ({ name, labels });
  $("regret-map").hidden = false;
  show(
    $("regret-map"), html("h3", {}, "Regret, %"),
    note(`How far a design ${excess}. Red is a load that the design cannot carry.`),
    heatMap(side("under", under), side("designed for", designs), { value, marked: [null, numbers.indexOf(picked)], describe }),
  );
}

function showCases() {
  if (overview.status.length < 2) return;
  const byAxis = (axis) => ({
    name: axis.name, numeric: Boolean(axis.numbers), text: (n) => axis.labels[positionOn(axis, n)],
    key: (n) => axis.numbers?.[positionOn(axis, n)] ?? positionOn(axis, n),
  });
  const byValue = ([name, digits]) => ({
    name: spaced(name), numeric: true, text: (n) => format(overview.values[name][n], digits),
    key: (n) => overview.values[name][n] ?? Number.MAX_VALUE * (listing.descending ? -1 : 1),
  });
  const limited = "utilisation" in overview.values;
  const columns = [
    ...overview.axes.map(byAxis),
    { name: "status", text: (n) => badge(statusOf(n)), key: (n) => overview.status[n] },
    ...Object.entries({ lower_bound: 7, upper_bound: 7, gap: 2, ...(limited ? { utilisation: 3 } : {}), seconds: 3 }).map(byValue),
  ];
  if (limited && overview.strips.length) {
    const [name, texts, codes] = overview.strips[0];
    columns.splice(-1, 0, { name, text: (n) => texts[codes[n]], key: (n) => codes[n] });
  }
  const statuses = ["any", ...new Set(overview.status.map((code) => overview.statuses[code]))];
  const numbers = range(overview.status.length).filter((n) => !listing.status || statusOf(n) === statuses[listing.status]);
  const key = columns[listing.column]?.key;
  if (key) numbers.sort((a, b) => (key(a) - key(b)) * (listing.descending ? -1 : 1));
  const first = listing.page * PAGE_ROWS, shown = numbers.slice(first, first + PAGE_ROWS);
  const change = (changes) => {
    Object.assign(listing, { page: 0 }, changes);
    showCases();
  };
  const heading = ({ name }, column) => {
    const sorted = column === listing.column, onclick = () => change({ column, descending: sorted && !listing.descending });
    return html("button", { onclick, title: "Sort" }, name, sorted && (listing.descending ? " ▾" : " ▴"));
  };
  const turn = (text, step, disabled) => html("button", { disabled, onclick: () => change({ page: listing.page + step }) }, text);
  const rows = shown.map((n) => columns.map((column) => column.text(n)));
  const rowAttributes = (k) => ({ class: shown[k] === picked ? "pick picked" : "pick", onclick: () => pick(shown[k], true) });
  show(
    $("cases"), html("h2", {}, "All cases"),
    html(
      "div", { class: "controls" },
      chooser("status", statuses, listing.status, (status) => change({ status })),
      numbers.length > PAGE_ROWS && [
        turn("Previous", -1, !first), `${first + 1} to ${first + shown.length} of ${numbers.length}`,
        turn("Next", 1, first + PAGE_ROWS >= numbers.length),
      ],
    ),
    html("div", { class: "card" }, table({ columns: columns.map(heading), numeric: columns.map((c) => c.numeric), rows }, rowAttributes)),
  );
}
