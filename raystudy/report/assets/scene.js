// The scenes of report/scene.py, as SVG. A mark is an array of its fields, with its kind last.

const MOST_ZOOM = 1.6, isLabel = (mark) => mark.at(-1) === "label";
// All drawings of a space frame turn together.
let turned = null;

function drawnMark([points, ...rest], zoom) {
  const scaled = points.map((value, i) => +(zoom * (i % 2 ? -value : value)).toFixed(2)), weight = Math.max(0.6, Math.min(zoom, 1.2));
  if (rest.at(-1) === "polygon") return svg("polygon", { points: scaled.join(" "), fill: rest[0], stroke: rest[1], "stroke-width": weight });
  if (rest.at(-1) === "dot") return svg("circle", { cx: scaled[0], cy: scaled[1], r: weight * rest[0], fill: rest[1], stroke: rest[2] });
  const [stroke, width, dashed] = rest;
  return svg("polyline", { points: scaled.join(" "), stroke, "stroke-width": weight * width, "stroke-dasharray": dashed && "4 4" });
}

// As `flattened` in scene.py.
function seen(scene) {
  const marks = scene.layers.flatMap((layer) => (Array.isArray(layer) ? layer : sharedLayers[layer]));
  const shapes = marks.filter((mark) => !isLabel(mark)), labels = marks.filter(isLabel);
  if (!scene.space) return [shapes, labels];
  const [yaw, pitch] = turned ?? overview.firstView, [cy, sy, cp, sp] = [Math.cos(yaw), Math.sin(yaw), Math.cos(pitch), Math.sin(pitch)];
  const triples = (points) => range(points.length / 3).map((k) => points.slice(3 * k, 3 * k + 3));
  const flat = (points) => triples(points).flatMap(([x, y, z]) => [x * cy - z * sy, y * cp - (x * sy + z * cy) * sp]);
  const nearness = (points) => triples(points).reduce((sum, [x, y, z]) => sum + y * sp + (x * sy + z * cy) * cp, 0) / points.length;
  const sorted = shapes.map((mark) => [nearness(mark[0]), mark]).sort((a, b) => a[0] - b[0]);
  return [sorted.map(([, [points, ...rest]]) => [flat(points), ...rest]), labels.map(([points, aways, ...rest]) => [flat(points), flat(aways), ...rest])];
}

const boundsOf = (shapes) => [0, 1].map((axis) => extremes(shapes.flatMap(([points]) => points.filter((_, i) => i % 2 === axis))));

// Width over height.
function aspectOf(scene) {
  const [[left, right], [bottom, top]] = boundsOf(seen(scene)[0]);
  return (right - left) / (top - bottom + 40);
}

// It fills its width, up to `tallest` pixels high. Where that would shrink a plane frame below `leastZoom`, it scrolls.
function drawing(scene, title, tallest, leastZoom = 0) {
  const picture = fitted((given) => {
    const [shapes, labels] = seen(scene), [[left, right], [bottom, top]] = boundsOf(shapes);
    const width = Math.max(given, scene.space ? 0 : Math.min(leastZoom, (tallest - 50) / (top - bottom)) * (right - left) + 60);
    const zoom = Math.min(MOST_ZOOM, (width - Math.min(110, 0.16 * given)) / (right - left), (tallest - 50) / (top - bottom));
    // A small drawing would vanish under all its labels.
    const room = zoom < 0.7 ? 0.22 * (zoom * (right - left) + 40) * (zoom * (top - bottom) + 40) : Infinity;
    const start = (zoom * (left + right) - width) / 2, placed = placedLabels(labels, zoom, start, start + width, room);
    const [low, high] = extremes([-zoom * top - 6, -zoom * bottom + 6, ...placed.flatMap(({ y, reachY }) => [y - reachY, y + reachY])]);
    // A drawing that turns keeps its height.
    const height = scene.space ? Math.max(high - low, (picture.heights[width] ??= high - low)) : high - low;
    const text = ({ x, y, text, colour, angle, bold }) =>
      svg("text", { transform: `translate(${x} ${y}) rotate(${-angle})`, y: 4, fill: colour, "font-weight": bold && "bold" }, text);
    const viewBox = [start, (low + high - height) / 2, width, height].join(" ");
    return svg("svg", { class: width > given ? "scene broad" : "scene", role: "img", "aria-label": title, viewBox, width, height }, shapes.map((mark) => drawnMark(mark, zoom)), placed.map(text));
  });
  if (scene.space) letTurn(Object.assign(picture, { heights: {} }));
  const key = ([colour, text]) => html("span", {}, html("i", { style: `background: ${colour}` }), text);
  return html(
    "figure", {}, picture,
    html("figcaption", {}, scene.legend?.length > 0 && html("div", { class: "legend" }, scene.legend.map(key)), scene.caption && note(scene.caption)),
  );
}

function letTurn(picture) {
  let last = null;
  const redraw = (...nodes) => {
    for (const node of nodes) node.drawnWidth = null;
    layOut();
  };
  const redrawAll = () => redraw(...document.querySelectorAll(".turnable"));
  const turnBy = (right, down) => {
    const [yaw, pitch] = turned ?? overview.firstView;
    turned = [yaw - right, Math.max(-Math.PI / 2, Math.min(Math.PI / 2, pitch + down))];
  };
  const release = () => {
    last = null;
    redrawAll();
  };
  filled(picture, {
    class: "fitted turnable", tabindex: 0, title: "Drag it or use the arrow keys to turn it. Double-click to turn it back.",
    onpointerdown: (event) => {
      last = event;
      picture.setPointerCapture(event.pointerId);
    },
    onpointermove: (event) => {
      if (!last) return;
      turnBy((event.clientX - last.clientX) / 120, (event.clientY - last.clientY) / 120);
      last = event;
      redraw(picture);
    },
    onpointerup: release,
    onpointercancel: release,
    ondblclick: () => {
      turned = null;
      redrawAll();
    },
    onkeydown: (event) => {
      const step = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
      if (!step) return;
      event.preventDefault();
      turnBy(...step);
      redrawAll();
    },
  }, []);
}
