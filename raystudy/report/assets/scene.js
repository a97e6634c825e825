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

function scene(marks, title) {
  const drawing = svg("svg", { class: "scene", role: "img", "aria-label": title });
  for (const mark of marks) drawing.append(MARKS[mark.at(-1)](...mark));
  // Only a drawing that is on the page can be measured.
  document.body.append(drawing);
  const box = drawing.getBBox(), margin = 10, width = box.width + 2 * margin, height = box.height + 2 * margin;
  drawing.remove();
  // It shrinks to fit until its text is barely readable, and then its card scrolls.
  const viewBox = [box.x - margin, box.y - margin, width, height].join(" "), style = `min-width: ${0.7 * width}px`;
  return filled(drawing, { viewBox, width, height, style }, []);
}
