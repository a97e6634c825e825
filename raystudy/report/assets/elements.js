// Building blocks. Text only ever enters the page as text nodes, so users' names cannot become markup.

const SVG = document.getElementById("namespace").namespaceURI;
const BLUE = "#0072b2", ORANGE = "#e69f00", INK = "#263238";
const HEADINGS = { __proto__: null, loading: "load case" };
const $ = (id) => document.getElementById(id);
const range = (count) => Array.from({ length: count }, (_, i) => i);
const spaced = (name) => name.replaceAll("_", " ");
const present = (children) => children.flat(3).filter((child) => child || child === 0);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  for (const child of present(children)) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) => filled(document.createElementNS(SVG, tag), attributes, children);
const show = (node, ...children) => node.replaceChildren(...present(children));
const note = (...text) => html("p", { class: "note" }, text);
const badge = (status) => html("span", { class: `status ${status}` }, status);

const card = (title, remark, ...content) => html("div", { class: "card" }, title && html("h3", {}, title), remark && note(remark), content);
const wide = (node) => (node.classList.add("wide"), node);
const message = (...text) => html("p", { class: "message" }, text);

// A fold stays open from one case to the next.
const unfolded = new Set();
function fold(title, ...content) {
  const ontoggle = (event) => {
    event.target.open ? unfolded.add(title) : unfolded.delete(title);
    layOut();
  };
  return html("details", { class: "card", open: unfolded.has(title), ontoggle }, html("summary", {}, title), content);
}

// Drawings and charts are made for the width that they get, so that their text keeps its size on any screen.
const fitted = (draw) => Object.assign(html("div", { class: "fitted" }), { draw });

function layOut() {
  // Drawing may bring a scroll bar, which narrows the page.
  for (let round = 0; round < 2; round++) {
    const nodes = [...document.querySelectorAll(".fitted")].filter((node) => !node.closest("details:not([open])"));
    for (const [node, width] of nodes.map((node) => [node, node.clientWidth])) {
      if (width && width !== node.drawnWidth) show(node, node.draw((node.drawnWidth = width)));
    }
  }
}
addEventListener("resize", layOut);

const ruler = document.createElement("canvas").getContext("2d");
function textWidth(text, bold = false) {
  ruler.font = `${bold ? "bold " : ""}12px system-ui, sans-serif`;
  return ruler.measureText(text).width;
}

function shortened(text, width, bold = false) {
  const letters = [...text];
  if (textWidth(text, bold) <= width) return text;
  letters.length = Math.min(letters.length, 200);
  while (letters.length && textWidth(`${letters.join("")}…`, bold) > width) letters.pop();
  return `${letters.join("")}…`;
}

function format(value, digits = 7) {
  if (value == null || Number.isNaN(value)) return "";
  if (!Number.isFinite(value)) return "∞";
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size && (size < 1e-4 || size >= 1e7) ? rounded.toExponential() : String(rounded);
}

function chooser(label, options, selected, onpick) {
  const onchange = (event) => onpick(event.target.selectedIndex);
  const select = html("select", { onchange }, options.map((option) => html("option", {}, option)));
  select.selectedIndex = selected;
  return html("label", {}, label, select);
}

function facts(pairs) {
  const shown = pairs.filter(([, text]) => text);
  return html("dl", { class: "facts" }, shown.map(([name, text]) => html("div", {}, html("dt", {}, name), html("dd", {}, text))));
}

function gauge(text) {
  const value = text === "inf" ? Infinity : Number(text), style = `width: ${Math.min(100, 100 * value)}%`;
  return [html("span", { class: "gauge" }, html("span", { class: value > 1 && "over", style })), value < Infinity ? value.toFixed(2) : "∞"];
}

function table({ columns, numeric, rows, units = [] }, rowAttributes = () => ({})) {
  const kind = (i) => ({ class: numeric[i] ? "number" : columns[i] === "note" && "prose" });
  const head = html("tr", {}, columns.map((name, i) => html("th", kind(i), name.nodeType ? name : HEADINGS[name] ?? spaced(name), units[i] && html("span", { class: "unit" }, ` (${units[i]})`))));
  const shown = (text, i) => (columns[i] === "utilisation" && text ? gauge(text) : text);
  const body = rows.map((row, k) => html("tr", rowAttributes(k), row.map((text, i) => html("td", kind(i), shown(text, i)))));
  return html("div", { class: "scroll" }, html("table", {}, html("thead", {}, head), html("tbody", {}, body)));
}

// Embedded data is JSON, or JSON that is deflated and in base 64.
async function unpack(id) {
  const text = $(id).textContent;
  if ("[{".includes(text[0])) return JSON.parse(text);
  return new Response(new Blob([bytesOf(text)]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

function bytesOf(text) {
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return bytes;
}

// The part of an array from packing.py that has these leading indices, as nested lists.
function part(array, ...indices) {
  array.values ??= new { 1: Int8Array, 4: Float32Array, 8: Float64Array }[array.size](bytesOf(array.bytes).buffer);
  const nested = (depth, offset) => {
    if (depth === array.shape.length) return array.values[offset] / (array.size === 1 ? 127 : 1);
    const inner = (k) => nested(depth + 1, offset * array.shape[depth] + k);
    return depth < indices.length ? inner(indices[depth]) : range(array.shape[depth]).map(inner);
  };
  return nested(0, 0);
}
