// Building blocks. Text only ever enters the page as text nodes, so users' names cannot become markup.

const SVG = document.getElementById("namespace").namespaceURI;
const BLUE = "#0072b2", ORANGE = "#e69f00", INK = "#263238";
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

function card(title, remark, ...content) {
  // A large drawing takes the whole row, or its text would shrink too far.
  const large = content[0]?.classList?.contains("scene") && content[0].getAttribute("width") > 620;
  const remarks = present([remark, content[0]?.classList?.contains("turnable") && "Drag to turn it, and double-click to turn it back."]);
  return html("div", { class: large ? "card wide" : "card" }, html("h3", {}, title), remarks.length > 0 && note(remarks.join(" ")), content);
}

function format(value, digits = 7) {
  if (value == null) return "";
  if (!Number.isFinite(value)) return "∞";
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size && (size < 1e-3 || size >= 1e7) ? rounded.toExponential() : String(rounded);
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

function table({ columns, numeric, rows, units = [] }, rowAttributes = () => ({})) {
  const kind = (i) => ({ class: numeric[i] ? "number" : columns[i] === "note" && "prose" });
  const head = html("tr", {}, columns.map((name, i) => html("th", kind(i), name.nodeType ? name : spaced(name), units[i] && ` (${units[i]})`)));
  const body = rows.map((row, k) => html("tr", rowAttributes(k), row.map((text, i) => html("td", kind(i), text))));
  return html("div", { class: "scroll" }, html("table", {}, html("thead", {}, head), html("tbody", {}, body)));
}

// Embedded data is JSON, or JSON that is deflated and in base 64.
async function unpack(id) {
  const text = $(id).textContent;
  if ("[{".includes(text[0])) return JSON.parse(text);
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}
