// Line charts and heat maps.

const STRIP = 20, STRIP_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#9a5fb5", "#56b4e9", "#8c6d31", "#cc79a7", "#6b7f8c"];
const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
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
  return { at, ticks: labels.flatMap((label, k) => (k % every ? [] : [[at(k), shortened(label, 110)]])) };
}

// Axes with their ticks and titles, and the functions from values to pixels. `above` holds the titles of strips.
function chartFrame(whole, across, up, xTitle, yTitle, { height = 210, right = 16, grid = true, above = [] } = {}) {
  const longest = (texts) => Math.max(0, ...texts.map((text) => textWidth(text))), texts = (scale) => scale.ticks.map(([, text]) => text);
  const left = Math.max(30 + longest(texts(up)), 8 + longest(above)), top = 8 + STRIP * above.length, width = whole - left - right, bottom = top + height;
  const touches = ([share, text], k, ticks) => k && width * (share - ticks[k - 1][0]) < (textWidth(text) + textWidth(ticks[k - 1][1])) / 2 + 8;
  const slanted = across.ticks.some(touches);
  // Upright text needs one line's width, so some ticks may still have to go.
  const every = slanted ? Math.ceil((17 * across.ticks.length) / width) : 1, ticks = across.ticks.filter((_, k) => k % every === 0);
  const titleAt = bottom + 36 + (slanted ? longest(texts(across)) - 8 : 0);
  const X = (share) => left + width * share, Y = (share) => bottom - height * share;
  const rule = (x1, y1, x2, y2) => grid && svg("line", { x1, y1, x2, y2, stroke: "#e6e9ec" });
  const root = svg(
    "svg", { class: "chart", viewBox: `0 0 ${whole} ${titleAt + 6}`, role: "img", "aria-label": `${yTitle} against ${xTitle}` },
    ticks.map(([share, text]) => [
      rule(X(share), top, X(share), bottom),
      svg("text", { transform: `translate(${X(share) + 4 * slanted} ${bottom + (slanted ? 6 : 16)}) rotate(${slanted ? -90 : 0})`, "text-anchor": slanted ? "end" : "middle" }, text),
    ]),
    up.ticks.map(([share, text]) => [rule(left, Y(share), X(1), Y(share)), svg("text", { x: left - 6, y: Y(share) + 4, "text-anchor": "end" }, text)]),
    svg("path", { d: `M${left} ${top}V${bottom}H${X(1)}`, fill: "none", stroke: "#8a949b" }),
    svg("text", { x: X(0.5), y: titleAt, "text-anchor": "middle" }, shortened(xTitle, width)),
    svg("text", { transform: `translate(12 ${Y(0.5)}) rotate(-90)`, "text-anchor": "middle" }, shortened(yTitle, height)),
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
const lineChart = (...given) => fitted((width) => drawnLines(width, ...given));

function drawnLines(width, points, xTitle, yTitle, { labels, log, steps, height, span, strips = [] } = {}) {
  const usable = (value) => value != null && (!log || value > 0);
  const values = points.flatMap((point) => [point.upper, point.lower]).filter(usable);
  if (!values.length) return note(`No case here has a value of ${yTitle}.`);
  const places = span ?? points.map((point) => point.x);
  const [least, most] = extremes(places), whole = places.length > 1 && places.every(Number.isInteger);
  // Values that crowd at the low end, as those of geomspace do, get a logarithmic axis.
  const crowded = least > 0 && most >= 100 * least && places[places.length >> 1] < 0.15 * most;
  const across = labels ? cellScale(labels) : crowded ? logScale(places) : linearScale(places, whole);
  const above = strips.map(([title]) => shortened(title, 0.22 * width));
  const frame = chartFrame(width, across, (log ? logScale : linearScale)(values), xTitle, yTitle, { height, above });
  const { root, x, y } = frame;
  strips.forEach(([, texts], row) => drawStrip(frame, points, above[row], texts, row));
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

// A box for each run of points with the same text, which it shows where there is room. The first strip's changes cross the chart.
function drawStrip({ root, left, top, width, height, x }, points, title, texts, row) {
  const edge = (k) => (k === 0 ? left : k === points.length ? left + width : (x(points[k - 1].x) + x(points[k].x)) / 2);
  const starts = range(texts.length).filter((k) => texts[k] !== texts[k - 1]), known = [...new Set(texts)], y = 2 + STRIP * row;
  root.append(svg("text", { x: left - 6, y: y + 13, "text-anchor": "end" }, title));
  starts.forEach((first, k) => {
    const text = texts[first], [start, end] = [first, starts[k + 1] ?? texts.length].map(edge);
    const fill = STRIP_COLOURS[known.indexOf(text) % STRIP_COLOURS.length];
    if (!text) return;
    root.append(svg("rect", { x: start, y, width: end - start, height: STRIP - 2, fill, "fill-opacity": 0.3, stroke: "white" }, svg("title", {}, text)));
    if (!row) root.append(svg("rect", { x: start, y: top, width: end - start, height, fill, "fill-opacity": 0.07 }));
    if (textWidth(text) + 2 < end - start) root.append(svg("text", { x: (start + end) / 2, y: y + 13, "text-anchor": "middle", style: `fill: ${INK}` }, text));
  });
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
const heatMap = (...given) => fitted((width) => drawnMap(width, ...given));

function drawnMap(whole, across, up, { value, marked, describe }) {
  const columns = across.labels.length, rows = up.labels.length;
  const cells = range(rows).flatMap((j) => range(columns).map((i) => value(i, j)));
  const [low, high] = extremes(cells.filter(Number.isFinite));
  const flat = !(high - low > 1e-7 * Math.abs(high)), share = (v) => (flat ? 0.5 : (v - low) / (high - low));
  const frame = chartFrame(whole, cellScale(across.labels), cellScale(up.labels), across.name, up.name, { height: 230, right: 80, grid: false });
  const { root, left, top, width, height, x, y } = frame, [w, h] = [width / columns, height / rows];
  const colour = (v) => (v == null ? [230, 233, 236] : v === Infinity ? [198, 40, 40] : viridis(share(v)));
  root.append(raster(columns, rows, (i, j) => colour(cells[j * columns + i]), { x: left, y: top, width, height }));
  if (low <= high) {
    const bar = left + width + 12, ends = flat ? [[0.5, low]] : [0, 0.5, 1].map((s) => [s, low + s * (high - low)]);
    const digits = [3, 5, 9].find((count) => format(low, count) !== format(high, count)) ?? 4;
    root.append(raster(1, 64, (_, j) => viridis(flat ? 0.5 : j / 63), { x: bar, y: top, width: 12, height }));
    for (const [s, v] of ends) root.append(svg("text", { x: bar + 17, y: top + 9 + (1 - s) * (height - 10) }, format(v, digits)));
  }
  for (const [k, v] of h >= 16 && cells.every((v) => textWidth(format(v, 3)) < w) ? cells.entries() : []) {
    const style = `fill: ${v === Infinity || share(v) < 0.6 ? "white" : INK}; font-size: 11px`;
    root.append(svg("text", { x: x(k % columns), y: y(Math.floor(k / columns)) + 4, "text-anchor": "middle", style }, format(v, 3)));
  }
  const [i, j] = marked, outline = { x: i == null ? left : x(i) - w / 2, y: y(j) - h / 2, width: i == null ? width : w, height: h };
  for (const [stroke, size] of [["white", 4], [INK, 1.5]]) root.append(svg("rect", { ...outline, fill: "none", stroke, "stroke-width": size }));
  const within = (place, count) => Math.max(0, Math.min(count - 1, Math.floor(place)));
  pointable(frame, (at) => describe(within((at.x - left) / w, columns), within((top + height - at.y) / h, rows)));
  return root;
}
