// The marks of report/scene.py, as SVG. Each is an array of its fields, with its kind last.

const flipped = (points) => points.map((value, i) => (i % 2 ? -value : value)).join(" ");

const MARKS = {
  line: (points, stroke, width, dashed) =>
    svg("polyline", {
      points: flipped(points), stroke, fill: "none", "stroke-width": width,
      "stroke-linecap": "round", "stroke-linejoin": "round", "stroke-dasharray": dashed && "4 4",
    }),
  polygon: (points, fill, stroke) => svg("polygon", { points: flipped(points), fill, stroke }),
  dot: ([x, y], r, fill, stroke) => svg("circle", { cx: x, cy: -y, r, fill, stroke }),
  label: ([x, y], text, fill, anchor, angle) =>
    svg("text", { transform: `translate(${x} ${-y}) rotate(${-angle})`, y: 4, fill, "text-anchor": anchor }, text),
};

// Only a drawing that is on the page can be measured.
function fitted(drawing) {
  const box = drawing.getBBox(), margin = 10;
  return [box.x - margin, box.y - margin, box.width + 2 * margin, box.height + 2 * margin];
}

const drawn = (marks) => marks.map((mark) => MARKS[mark.at(-1)](...mark));

function scene(data, title) {
  const turnable = data.at(-1) === "turnable", drawing = svg("svg", { class: "scene", role: "img", "aria-label": title });
  filled(drawing, {}, drawn(turnable ? seenFrom(...data) : data));
  document.body.append(drawing);
  const box = fitted(drawing), [, , width, height] = box;
  drawing.remove();
  if (turnable) letTurn(drawing, title, ...data);
  // It shrinks to fit until its text is barely readable, and then its card scrolls.
  const style = `min-width: ${0.7 * width}px; aspect-ratio: ${width / height}`;
  return filled(drawing, { viewBox: box.join(" "), width, height, style }, []);
}

// As `flattened` in scene.py.
function seenFrom(marks, yaw, pitch) {
  const [cy, sy, cp, sp] = [Math.cos(yaw), Math.sin(yaw), Math.cos(pitch), Math.sin(pitch)];
  const seen = marks.map(([points, ...rest]) => {
    const flat = [];
    let nearness = 0;
    for (let i = 0; i < points.length; i += 3) {
      const [x, y, z] = points.slice(i, i + 3), forward = x * sy + z * cy;
      flat.push(x * cy - z * sy, y * cp - forward * sp);
      nearness += (3 * (y * sp + forward * cp)) / points.length;
    }
    return { mark: [flat, ...rest], nearness: nearness + 1e9 * (rest.at(-1) === "label") };
  });
  return seen.sort((a, b) => a.nearness - b.nearness).map(({ mark }) => mark);
}

function letTurn(drawing, title, marks, yaw, pitch) {
  const first = [yaw, pitch];
  let last = null;
  const turnTo = (newYaw, newPitch) => {
    [yaw, pitch] = [newYaw, Math.max(-Math.PI / 2, Math.min(Math.PI / 2, newPitch))];
    drawing.replaceChildren();
    filled(drawing, {}, drawn(seenFrom(marks, yaw, pitch))).setAttribute("viewBox", fitted(drawing).join(" "));
  };
  filled(drawing, {
    class: "scene turnable", tabindex: 0, "aria-label": `${title}. Drag it, or use the arrow keys, to turn it.`,
    onpointerdown: (event) => {
      last = event;
      drawing.setPointerCapture(event.pointerId);
    },
    onpointermove: (event) => {
      if (!last) return;
      turnTo(yaw - (event.clientX - last.clientX) / 120, pitch + (event.clientY - last.clientY) / 120);
      last = event;
    },
    onpointerup: () => (last = null),
    onpointercancel: () => (last = null),
    ondblclick: () => turnTo(...first),
    onkeydown: (event) => {
      const step = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      if (!step) return;
      event.preventDefault();
      turnTo(yaw + step[0] / 10, pitch + step[1] / 10);
    },
  }, []);
}
