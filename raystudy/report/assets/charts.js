// Line charts and heat maps.

const WIDTH = 530, VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const extremes = (values) => values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);

// A scale has `at`, from a value to a share of its length, and `ticks`, as [share, text].
function linearScale(values, whole = false) {
  let [low, high] = extremes(values);
  // Differences at the level of rounding are drawn flat.
  const pad = Math.max(0.06 * (high - low), high - low > 1e-7 * Math.abs(high) ? 0 : 0.01 * Math.abs(high) || 1);
  [low, high] = [low - pad, high + pad];
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = Math.max(power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 6.5), Number(whole));
  const first = Math.ceil(low / step), at = (value) => (value - low) / (high - low);
  const ticks = range(Math.floor(high / step) - first + 1).map((k) => (first + k) * step);
  return { at, ticks: ticks.map((value) => [at(value), format(value, 10)]) };
}

function logScale(values) {
  const powers = linearScale(extremes(values).map((v, end) => (end ? Math.ceil : Math.floor)(Math.log10(v))), true);
  return { at: (value) => powers.at(Math.log10(value)), ticks: powers.ticks.map(([share, power]) => [share, format(10 ** power)]) };
}

// Equal cells, numbered from 0.
function cellScale(labels) {
  const every = Math.ceil(labels.length / 10), at = (k) => (k + 0.5) / labels.length;
  return { at, ticks: labels.flatMap((label, k) => (k % every ? [] : [[at(k), shortened(label, 24)]])) };
}

// Axes with their ticks and titles, and the functions from values to pixels.
function chartFrame(across, up, xTitle, yTitle, { height = 210, right = 16, grid = true } = {}) {
  const longest = (scale) => Math.max(0, ...scale.ticks.map(([, text]) => text.length));
  const left = 30 + 7.4 * Math.max(6, longest(up)), top = 8, width = WIDTH - left - right, bottom = top + height;
  const touches = ([share, text], k) => k && width * (share - across.ticks[k - 1][0]) < 3.7 * (text.length + across.ticks[k - 1][1].length) + 6;
  const slanted = across.ticks.some(touches);
  const titleAt = bottom + 36 + (slanted ? 4.4 * longest(across) - 6 : 0);
  const X = (share) => left + width * share, Y = (share) => bottom - height * share;
  const rule = (x1, y1, x2, y2) => grid && svg("line", { x1, y1, x2, y2, stroke: "#e6e9ec" });
  const root = svg(
    "svg", { class: "chart", viewBox: `0 0 ${WIDTH} ${titleAt + 6}`, role: "img", "aria-label": `${yTitle} against ${xTitle}` },
    across.ticks.map(([share, text]) => [
      rule(X(share), top, X(share), bottom),
      svg("text", { transform: `translate(${X(share)} ${bottom + 16}) rotate(${slanted ? -35 : 0})`, "text-anchor": slanted ? "end" : "middle" }, text),
    ]),
    up.ticks.map(([share, text]) => [rule(left, Y(share), X(1), Y(share)), svg("text", { x: left - 6, y: Y(share) + 4, "text-anchor": "end" }, text)]),
    svg("path", { d: `M${left} ${top}V${bottom}H${X(1)}`, fill: "none", stroke: "#8a949b" }),
    svg("text", { x: X(0.5), y: titleAt, "text-anchor": "middle" }, xTitle),
    svg("text", { transform: `translate(12 ${Y(0.5)}) rotate(-90)`, "text-anchor": "middle" }, yTitle),
  );
  return { root, left, top, width, height, x: (value) => X(across.at(value)), y: (value) => Y(up.at(value)) };
}

// Lets the pointer name and pick what lies under it. `find` turns a place in the chart into { text, pick }.
function pointable({ root, left, top, width, height }, find) {
  const title = svg("title");
  const found = (event) => find(new DOMPoint(event.clientX, event.clientY).matrixTransform(root.getScreenCTM().inverse()));
  const onmousemove = (event) => (title.textContent = found(event).text), onclick = (event) => found(event).pick();
  root.append(svg("rect", { class: "pick", x: left, y: top, width, height, fill: "transparent", onmousemove, onclick }, title));
}

// The stretches of consecutive points that pass a test.
function stretches(points, test) {
  const found = [[]];
  for (const point of points) test(point) ? found.at(-1).push(point) : found.push([]);
  return found.filter((stretch) => stretch.length);
}

// `points` hold x, upper and perhaps lower, marked, text and pick. With `labels`, x numbers them and no line is drawn.
function lineChart(points, xTitle, yTitle, { labels, log, steps, height, span } = {}) {
  const usable = (value) => value != null && (!log || value > 0);
  const values = points.flatMap((point) => [point.upper, point.lower]).filter(usable);
  if (!values.length) return note(`No case here has a value of ${yTitle}.`);
  const places = span ?? points.map((point) => point.x);
  const [least, most] = extremes(places), whole = places.length > 1 && places.every(Number.isInteger);
  // Values that crowd at the low end, as those of geomspace do, get a logarithmic axis.
  const crowded = least > 0 && most >= 100 * least && places[places.length >> 1] < 0.15 * most;
  const across = labels ? cellScale(labels) : crowded ? logScale(places) : linearScale(places, whole);
  const frame = chartFrame(across, (log ? logScale : linearScale)(values), xTitle, yTitle, { height });
  const { root, x, y } = frame;
  const path = (stretch, key) =>
    stretch.flatMap((point, k) => [...(steps && k ? [[x(point.x), y(stretch[k - 1][key])]] : []), [x(point.x), y(point[key])]]);
  const runs = (test) => (labels ? points.filter(test).map((point) => [point]) : stretches(points, test));
  for (const stretch of runs((point) => usable(point.upper) && usable(point.lower))) {
    const outline = [...path(stretch, "upper"), ...path(stretch, "lower").reverse()].join(" ");
    root.append(svg("polygon", { points: outline, fill: BLUE, stroke: BLUE, opacity: 0.16, "stroke-width": stretch.length > 1 ? 0 : 10 }));
  }
  for (const [key, colour] of [["lower", ORANGE], ["upper", BLUE]]) {
    for (const stretch of runs((point) => usable(point[key]))) {
      root.append(svg("polyline", { points: path(stretch, key).join(" "), fill: "none", stroke: colour, "stroke-width": 1.8 }));
      for (const point of points.length <= 40 || stretch.length === 1 ? stretch : []) {
        root.append(svg("circle", { cx: x(point.x), cy: y(point[key]), r: 3, fill: colour }));
      }
    }
  }
  for (const point of points.filter((point) => point.marked && usable(point.upper))) {
    root.append(svg("circle", { cx: x(point.x), cy: y(point.upper), r: 7, fill: "none", stroke: INK, "stroke-width": 1.5 }));
  }
  const nearest = (at) => points.reduce((a, b) => (Math.abs(x(a.x) - at.x) <= Math.abs(x(b.x) - at.x) ? a : b));
  if (points[0].pick) pointable(frame, nearest);
  return root;
}

function boundsLegend() {
  const key = (colour, text) => [html("span", { style: `color: ${colour}` }, "● "), text];
  return note(key(BLUE, "upper bound: the design\u2003"), key(ORANGE, "lower bound: the proof"));
}

function viridis(share) {
  const place = share * (VIRIDIS.length - 1), k = Math.min(Math.floor(place), VIRIDIS.length - 2);
  return VIRIDIS[k].map((part, i) => Math.round(part + (place - k) * (VIRIDIS[k + 1][i] - part)));
}

// One pixel for each cell, stretched: ten thousand rectangles would make picking slow.
function raster(columns, rows, colourAt, box) {
  const pixels = new ImageData(columns, rows), canvas = html("canvas", { width: columns, height: rows });
  for (let j = 0; j < rows; j++) {
    for (let i = 0; i < columns; i++) pixels.data.set([...colourAt(i, j), 255], 4 * ((rows - 1 - j) * columns + i));
  }
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return svg("image", { ...box, href: canvas.toDataURL(), preserveAspectRatio: "none" });
}

// `across` and `up` hold name and labels. Cell (i, j) has value(i, j), and `marked` is the picked one, with i null for a row.
function heatMap(across, up, { value, marked, describe }) {
  const columns = across.labels.length, rows = up.labels.length;
  const cells = range(rows).flatMap((j) => range(columns).map((i) => value(i, j)));
  const [low, high] = extremes(cells.filter(Number.isFinite));
  const flat = !(high - low > 1e-7 * Math.abs(high)), share = (v) => (flat ? 0.5 : (v - low) / (high - low));
  const frame = chartFrame(cellScale(across.labels), cellScale(up.labels), across.name, up.name, { height: 230, right: 96, grid: false });
  const { root, left, top, width, height, x, y } = frame, [w, h] = [width / columns, height / rows];
  const colour = (v) => (v == null ? [230, 233, 236] : v === Infinity ? [198, 40, 40] : viridis(share(v)));
  root.append(raster(columns, rows, (i, j) => colour(cells[j * columns + i]), { x: left, y: top, width, height }));
  if (low <= high) {
    const bar = left + width + 12, ends = flat ? [[0.5, low]] : [0, 0.5, 1].map((s) => [s, low + s * (high - low)]);
    const digits = [3, 5, 9].find((count) => format(low, count) !== format(high, count)) ?? 4;
    root.append(raster(1, 64, (_, j) => viridis(flat ? 0.5 : j / 63), { x: bar, y: top, width: 12, height }));
    for (const [s, v] of ends) root.append(svg("text", { x: bar + 17, y: top + 9 + (1 - s) * (height - 10) }, format(v, digits)));
  }
  for (const [k, v] of w >= 44 && h >= 16 ? cells.entries() : []) {
    const style = `fill: ${v === Infinity || share(v) < 0.6 ? "white" : INK}; font-size: 11px`;
    root.append(svg("text", { x: x(k % columns), y: y(Math.floor(k / columns)) + 4, "text-anchor": "middle", style }, format(v, 3)));
  }
  const [i, j] = marked, outline = { x: i == null ? left : x(i) - w / 2, y: y(j) - h / 2, width: i == null ? width : w, height: h };
  for (const [stroke, size] of [["white", 4], [INK, 1.5]]) root.append(svg("rect", { ...outline, fill: "none", stroke, "stroke-width": size }));
  const within = (place, count) => Math.max(0, Math.min(count - 1, Math.floor(place)));
  pointable(frame, (at) => describe(within((at.x - left) / w, columns), within((top + height - at.y) / h, rows)));
  return root;
}
