// Which case is picked. Cases are numbered in C order, and the address keeps the number, as #case=12.

const overview = await unpack("overview");
overview.axes.reduceRight((stride, axis) => (axis.stride = stride) * axis.labels.length, 1);
let picked = 0, bundle = { index: -1 }, sharedLayers = [];

const statusOf = (number) => overview.statuses[overview.status[number]];
const positionOn = (axis, number) => Math.floor(number / axis.stride) % axis.labels.length;
const moved = (number, axis, position) => number + (position - positionOn(axis, number)) * axis.stride;
const titleOf = (name) => withUnit(spaced(name), overview.units[name] && `(${overview.units[name]})`);
const caseName = (number) => overview.axes.map((axis) => `${axis.name} = ${axis.labels[positionOn(axis, number)]}`).join(", ");

async function showPicked(number, scroll) {
  picked = number;
  const index = Math.floor(number / overview.bundle);
  if (bundle.index !== index) bundle = { index, content: unpack(`bundle-${index}`) };
  const { cases, layers } = await bundle.content;
  if (picked !== number) return;
  sharedLayers = layers;
  $("picker").querySelectorAll("select").forEach((select, k) => (select.selectedIndex = positionOn(overview.axes[k], number)));
  // The case above a chart changes its height, and the chart should stay under the pointer.
  const before = $("sweep").getBoundingClientRect().top, below = $("case").children.length && before < innerHeight && $("case").getBoundingClientRect().top < 0;
  showCase(cases[number % overview.bundle], number);
  showSweep();
  showRegret();
  showCases();
  layOut();
  if (scroll) $("case").scrollIntoView();
  else if (below) scrollBy(0, $("sweep").getBoundingClientRect().top - before);
  document.body.dataset.case = number;
}

function pick(number, scroll = false) {
  if (number < 0 || number >= overview.status.length) return;
  // Some viewers, such as a sandboxed frame, refuse a change of address.
  try { history.replaceState(null, "", `#case=${number}`); } catch {}
  showPicked(number, scroll);
}

function caseInAddress() {
  const number = Number(location.hash.match(/^#case=(\d+)$/)?.[1]);
  return number < overview.status.length ? number : null;
}

if (overview.status.length > 1) {
  const step = (text, by, title) => html("button", { title, "aria-label": title, onclick: () => pick(picked + by) }, text);
  show(
    $("picker"), html("b", {}, "Case"),
    overview.axes.map((axis) => chooser(axis.name, axis.labels, 0, (position) => pick(moved(picked, axis, position)))),
    html("span", {}, step("‹", -1, "Previous case"), " ", step("›", 1, "Next case")),
    Object.entries({ case: "Design", sweep: "Sweep", analysis: "Forces", cases: "All cases" }).map(([id, text]) => html("a", { href: `#${id}` }, text)),
  );
}
addEventListener("hashchange", () => caseInAddress() !== null && showPicked(caseInAddress(), true));
showPicked(caseInAddress() ?? Math.max(0, overview.values.upper_bound.findIndex((value) => value != null)), false);
