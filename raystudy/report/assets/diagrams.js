// The arrays of report/diagrams.py, joined into scenes as in diagram_scenes.py. The view after the last load case is the envelope.

const ACCENT = "#1565c0", PALE = "#56b4e9", FAINT = "#b0b8bf", WIDEST_BAR = 9;
const plus = (a, b, times = 1) => a.map((value, i) => value + times * b[i]);
const between = ([start, end], at) => plus(start, plus(end, start, -1), at);
const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);
const under = (names, k) => (names.length > 1 ? ` under ${names[k]}` : "");

function positivePart(values) {
  const step = 1 / (values.length - 1);
  return values.flatMap((value, k) => [
    ...(value * values[k - 1] < 0 ? [[step * (k - value / (value - values[k - 1])), 0]] : []),
    [step * k, Math.max(value, 0)],
  ]);
}

// Null if the force is zero everywhere.
function forceScene({ analysis, loadings, design }, name, view) {
  const { stations, forces, layers, quantities } = analysis, { side, sign, colours, remark } = overview.diagrams[name];
  const own = (array) => part(forces[array], view, Object.keys(quantities).indexOf(name));
  const largest = own("largest"), reach = sign * stations.ordinate, shapes = [];
  if (!largest) return null;
  const [ends, axes, spans, spanAxes] = ["ends", "axes", "spans", "span_axes"].map((array) => part(stations[array]));
  const caption = `Up to ${withUnit(format(largest, 4), quantities[name])}, in ${analysis.members[own("member")]}${under(loadings, own("loading"))}. ${remark}`;
  if (name === "axial" && (stations.truss || design.space)) {
    return { layers: [layers.supports, bars(own("labels"), largest, spans, spanAxes, colours, stations.most_labels)], space: design.space, caption };
  }
  own("shares").forEach((shares, k) => shares.forEach((signed, s) => {
    const way = k ? -1 : 1, values = signed.map((value) => way * value);
    if (!values.some((value) => value > 0)) return;
    const outline = positivePart(values).flatMap(([at, value]) => plus(between(ends[s], at), axes[s][side], way * reach * value));
    shapes.push([[...ends[s][0], ...outline, ...ends[s][1]], `${colours[k]}38`, "none", "polygon"], [outline, colours[k], 1.2, false, "line"]);
  }));
  const places = own("places"), values = own("labels").flatMap((slots, m) => slots.map((value, k) => [value, places[m][k], m]));
  const labels = values.filter(([value]) => value).sort((a, b) => Math.abs(b[0]) - Math.abs(a[0])).slice(0, stations.most_labels).map(([value, at, m]) => {
    const away = spanAxes[m][side].map((part) => part * Math.sign(reach * value));
    const anchor = plus(between(spans[m], at), spanAxes[m][side], (reach * value) / largest);
    const text = format(colours[0] === colours[1] ? Math.abs(value) : value, 3);
    return [[...anchor, ...anchor], [...plus(away, spanAxes[m][0], 1 - 2 * at), ...away], text, colours[+(value < 0)], 0, false, "label"];
  });
  return { layers: [shapes, layers.outline, layers.supports, labels], space: design.space, caption };
}

function bars(labels, largest, spans, spanAxes, colours, most) {
  const members = labels.map((slots, m) => [extremes(slots).reverse().sort((a, b) => Math.abs(b) - Math.abs(a)), spans[m], spanAxes[m]]);
  return members.sort(([[a]], [[b]]) => Math.abs(b) - Math.abs(a)).flatMap(([values, span, [along, across]], rank) => {
    if (!values[0]) return [[span.flat(), FAINT, 1.2, false, "line"]];
    const colour = colours[+(values[0] < 0)], width = 1.2 + (WIDEST_BAR * Math.abs(values[0])) / largest, middle = between(span, 0.5);
    const angle = along.length > 2 ? 0 : 90 - ((Math.round(90 - (180 * Math.atan2(along[1], along[0])) / Math.PI) + 180) % 180);
    const outwards = across.reduce((sum, part, i) => sum + part * middle[i], 0) >= 0 ? 1 : -1;
    const aways = [outwards, -outwards].map((sign) => across.map((part) => sign * part));
    const text = values.filter(Boolean).map((value) => format(value, 3)).join(" / ");
    const label = [aways.flatMap((away) => plus(middle, away, width / 3)), aways.flat(), text, colour, angle, false, "label"];
    return [[span.flat(), colour, width, false, "line"], ...(rank < most ? [label] : [])];
  });
}

function deflectionScene({ analysis, loadings, whole, design }, view) {
  const { stations, moved, layers, quantities } = analysis, envelope = view === loadings.length;
  const worst = envelope ? moved.worst : view, [ends, present, largest] = [stations.ends, moved.present, moved.largest].map((array) => part(array));
  const pixels = (loading) => moved.factors[view] * analysis.scale * largest[loading];
  const curves = [...range(envelope ? whole : 0).filter((k) => k !== worst), worst].flatMap((loading) =>
    part(moved.shares, loading).flatMap((moves, s) => {
      const points = moves.flatMap((move, k) => plus(between(ends[s], k / (moves.length - 1)), move, pixels(loading)));
      return present[s] ? [[points, ...(loading === worst ? [ACCENT, 2.2] : [PALE, 1.2]), false, "line"]] : [];
    }));
  const move = part(moved.move, worst), at = plus(part(moved.at, worst), move, pixels(worst));
  const size = withUnit(format(largest[worst], 3), quantities.displacement);
  const peak = [[at, 3, ACCENT, ACCENT, "dot"], [at, move, size, ACCENT, 0, true, "label"]];
  const caption = `The largest displacement is ${size}${under(loadings, worst)}. Drawn × ${format(moved.factors[view])}.`;
  return { layers: [layers.ghost, layers.supports, curves, peak], space: design.space, caption };
}
