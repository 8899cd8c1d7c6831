
// A part of a Gantt chart as SVG, for the screen and for paper. Bars of one look share a path, so 100,000 are quick.

const SCALE_HEIGHT = 40;
const LABEL_ROOM = 3;
const UPRIGHT = { width: 9.5, height: 15.5 }; // a narrow bar in which a label can stand
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `11px ${getComputedStyle(document.body).fontFamily}`;
const measured = new Map();

function textWidth(text) {
  if (!measured.has(text)) measured.set(text, ruler.measureText(text).width);
  return measured.get(text);
}

const widest = (names) => names.reduce((most, name) => Math.max(most, textWidth(name)), 0);
const round = (pixels) => Math.round(pixels * 10) / 10;
const box = (left, top, width, height) => `M${round(left)} ${round(top)}h${round(width)}v${round(height)}h${-round(width)}z`;
const groupColour = (group) => DATA.colours[group % DATA.colours.length];
const groupNames = DATA.columns ? words(DATA.groups) : [];
const abridgedNames = DATA.columns ? words(DATA.abridged) : [];

// A job's own name has a shorter form. Any other label has none.
const brief = (label, group) => (label === groupNames[group] ? abridgedNames[group] : label);

// Where everything lies in a picture `width` pixels wide, of the places `from` to `to` along `axis`.
class Frame {
  constructor(chart, axis, { width, lane, from = 0, to = axis.length, top = chart.extent[0], bottom = chart.extent[1] }) {
    Object.assign(this, { chart, axis, width, lane, from, to, top, bottom });
    const sections = chart.sections.map(([, name]) => name).filter(Boolean);
    this.indent = sections.length ? Math.min(1.15 * widest(sections) + 12, width / 6) : 0;
    const headings = 1.25 * widest(chart.headings.map(([, title]) => title));
    this.left = Math.min(Math.max(this.indent + widest(chart.names), Math.min(headings, 80)) + 12, width / 2.5);
    this.right = width - 8;
    this.scale = (this.right - this.left) / (to - from);
    this.first = axis.tick(from);
    this.last = axis.tick(to);
    this.height = (bottom - top) * lane;
  }

  x(tick) {
    return this.left + (this.axis.place(clamp(tick, this.first, this.last)) - this.from) * this.scale;
  }

  y(place) {
    return (place - this.top) * this.lane;
  }

  placeAt(x) {
    return this.from + (clamp(x, this.left, this.right) - this.left) / this.scale;
  }

  holds(place) {
    return place > this.top && place < this.bottom;
  }

  // The left, top, width and height of a layer's bar or mark; null if it is out of view.
  bounds(layer, i) {
    const [start, end] = [layer.start[i], (layer.end ?? layer.start)[i]];
    if (end < this.first || start > this.last || !this.holds(layer.y[i])) return null;
    if (layer.kind !== "bars") return [this.x(start) - 5, this.y(layer.y[i]) - 5, 10, 10];
    const height = layer.height * (layer.thickness?.[i] ?? 1) * this.lane;
    return [this.x(start), this.y(layer.y[i]) - height / 2, Math.max(this.x(end) - this.x(start), 1), height];
  }

  picture(height, ...children) {
    return shape("svg", { viewBox: `0 0 ${this.width} ${height}`, width: this.width, height }, children);
  }
}

// Pixels to a place at which most labels of the first panel fit their bars.
function readableScale(chart, axis) {
  const [below] = chart.headings[1] ?? [Infinity];
  const needs = chart.layers.flatMap((layer) =>
    (layer.labels ?? []).flatMap((label, i) => {
      const length = axis.place(layer.end[i]) - axis.place(layer.start[i]);
      const whole = (layer.to?.[i] ?? layer.end[i]) - (layer.from?.[i] ?? layer.start[i]);
      const scrap = layer.end[i] - layer.start[i] < whole && layer.start[i] > layer.from[i];
      const text = textWidth(brief(label, layer.group?.[i]));
      const width = text <= UPRIGHT.height ? UPRIGHT.width : Math.min(text, 30) + LABEL_ROOM;
      return length > 0 && !scrap && layer.y[i] < below ? [width / length] : [];
    }),
  );
  return Float64Array.from(needs).sort()[Math.floor(0.7 * needs.length)] ?? 0;
}

function scaleMarks(frame) {
  const { upper, lower } = scaleRows(frame.first, frame.last, frame.right - frame.left, frame.scale);
  const folded = (tick) => frame.axis.folds.some(([start, end]) => start < tick && tick < end);
  const spaced = (row, gap) => {
    let free = -Infinity;
    return row.flatMap(({ start, end, names }) => {
      if (end === undefined && (start < frame.first || folded(start))) return [];
      const x = frame.x(start);
      const name = names.find((text) => end === undefined || textWidth(text) + gap <= frame.x(end) - x);
      if (x < free || (name === undefined && frame.x(end) - x < 6)) return [];
      free = x + (end === undefined ? textWidth(name) + 6 : 0);
      return [{ x, name: end === undefined && x + textWidth(name) > frame.width ? "" : name }];
    });
  };
  return { upper: spaced(upper, 10), lower: spaced(lower, 4) };
}

function drawScale(frame) {
  const { upper, lower } = scaleMarks(frame);
  const row = (marks, top, kind) => [
    shape("path", { class: "rule", d: marks.map(({ x }) => `M${round(x)} ${top + 2}V${top + 19}`).join("") }),
    marks.map(({ x, name }) => name && shape("text", { class: kind, x: x + 3, y: top + 11 }, name)),
  ];
  const base = shape("path", { class: "rule", d: `M${frame.left} ${SCALE_HEIGHT - 0.5}H${frame.right}` });
  return frame.picture(SCALE_HEIGHT, ...row(upper, 2, "day"), ...row(lower, 21, "hour"), base);
}

function drawLanes(frame) {
  const { chart, left, right, lane } = frame;
  const shown = chart.places.flatMap((place, i) => (frame.holds(place) ? [i] : []));
  const stripes = shown.map((i) => (i % 2 ? "" : box(left, frame.y(chart.places[i] - 0.5), right - left, lane)));
  const { upper, lower } = scaleMarks(frame);
  const grid = (marks) => marks.map(({ x }) => `M${round(x)} 0V${frame.height}`).join("");
  const name = (kind, x, place, text) => text && shape("text", { class: kind, x, y: frame.y(place) }, text);
  const sections = chart.sections.filter(([place]) => frame.holds(place));
  return [
    shape("path", { class: "stripe", d: stripes.join("") }),
    shape("path", { class: "grid", d: grid(lower) }),
    shape("path", { class: "rule", d: grid(upper) }),
    shape("path", { class: "rule", d: sections.map(([place]) => `M0 ${round(frame.y(place - 0.5))}H${right}`).join("") }),
    shown.map((i) => name("lane", left - 6, chart.places[i], chart.names[i])),
    sections.map(([place, text]) => name("section", 0, place, text)),
    chart.headings.map(([place, title]) => frame.holds(place) && name("heading", 0, place, title)),
  ];
}

// The fullest form of a label that fits. A short one stands upright in a narrow bar.
function drawLabel(label, group, [left, top, width, height], faint) {
  if (width < 9 || height < 10) return null;
  const fits = (text) => textWidth(text) + LABEL_ROOM <= width;
  const short = brief(label, group);
  const where = { class: faint ? "label faint" : "label", x: round(left + width / 2), y: round(top + height / 2) };
  const text = [label, short].find(fits);
  if (text !== undefined) return shape("text", where, text);
  if (textWidth(short) <= height) return shape("text", { ...where, transform: `rotate(-90 ${where.x} ${where.y})` }, short);
  // Cut short, a number would read as another.
  const letters = /\d/.test(short) ? [] : [...short];
  for (let kept = letters.length - 1; kept >= 2; kept--) {
    const cut = `${letters.slice(0, kept).join("").trimEnd()}.`;
    if (fits(cut)) return shape("text", where, cut);
  }
  return null;
}

function outline(kind, [left, top, width, height]) {
  if (kind === "triangle") return `M${round(left)} ${round(top + 1)}h10l-5 8z`;
  return kind === "diamond" ? `M${round(left + 5)} ${round(top)}l5 5l-5 5l-5 -5z` : box(left, top, width, height);
}

function drawLayer(frame, layer, chosen) {
  if (layer.kind === "line") return drawLine(frame, layer);
  const looks = new Map();
  const labels = [];
  layer.y.forEach((_, i) => {
    const bounds = frame.bounds(layer, i);
    if (!bounds) return;
    const group = layer.group?.[i];
    const faint = chosen !== null && group !== undefined && !chosen.has(group);
    const edged = layer.kind !== "bars" || (bounds[2] > 4 && !layer.colour);
    const look = `${layer.colour || groupColour(group)} ${+faint} ${+edged}`;
    if (!looks.has(look)) looks.set(look, []);
    looks.get(look).push(outline(layer.kind, bounds));
    if (layer.labels) labels.push(drawLabel(layer.labels[i], group, bounds, faint));
  });
  // Faint bars go first, so that one that is looked for is never hidden.
  const paths = [...looks].map(([look, parts]) => [...look.split(" "), parts]).sort((a, b) => b[1] - a[1]);
  return shape(
    "g",
    { class: layer.kind, "data-layer": layer.name },
    paths.map(([colour, faint, edged, parts]) =>
      shape("path", {
        d: parts.join(""),
        fill: layer.hatched ? "url(#hatching)" : colour,
        stroke: layer.outline || (+edged ? "white" : null),
        "stroke-width": layer.outline ? 1.8 : 1,
        opacity: +faint ? 0.14 : layer.opacity,
      }),
    ),
    labels,
  );
}

function drawLine(frame, { start, y, colour, width }) {
  const parts = [];
  for (let i = 1; i < start.length; i++) {
    const [a, b] = [start[i - 1], start[i]];
    if (a === null || b === null || b < frame.first || a > frame.last) continue;
    const point = (tick, place) => {
      const inside = clamp(tick, frame.first, frame.last);
      const lane = inside === tick ? place : y[i - 1] + ((y[i] - y[i - 1]) * (inside - a)) / (b - a);
      return `${round(frame.x(inside))} ${round(frame.y(lane))}`;
    };
    parts.push(`M${point(a, y[i - 1])}L${point(b, y[i])}`);
  }
  return shape("path", { class: "line", d: parts.join(""), stroke: colour, "stroke-width": width });
}

function drawMoment(frame, name, tick, row) {
  if (tick === null || tick < frame.first || tick > frame.last) return null;
  const x = round(frame.x(tick));
  const before = x > frame.right - 70;
  const text = shape("text", { x: x + (before ? -4 : 4), y: 7 + 12 * row, "text-anchor": before ? "end" : null }, name);
  return shape("g", { class: `moment ${name.toLowerCase()}` }, shape("path", { d: `M${x} 0V${frame.height}` }), text);
}

// `chosen` is the set of groups that stand out, or null for all.
function drawBars(frame, chosen) {
  const [only] = chosen?.size === 1 ? chosen : [];
  const limits = only === undefined ? [] : Object.entries(DATA.limits);
  const folds = frame.axis.folds.filter(([start, end]) => end > frame.first && start < frame.last);
  const folded = folds.map(([start, end]) => box(frame.x(start), 0, frame.x(end) - frame.x(start), frame.height));
  return frame.picture(
    frame.height,
    shape("path", { class: "fold", d: folded.join("") }),
    ...drawLanes(frame),
    frame.chart.layers.map((layer) => drawLayer(frame, layer, chosen)),
    drawMoment(frame, "Now", frame.chart.now, 0),
    limits.map(([name, ticks], row) => drawMoment(frame, name, numbers(ticks)[only], row)),
  );
}

function drawLegend(chart, folded) {
  const entry = (attributes, look, text) =>
    element("span", attributes, shape("svg", { width: 16, height: 14 }, shape("path", look)), text);
  const groups = groupNames.length <= DATA.colours.length ? words(DATA.headings) : [];
  const named = new Map(chart.layers.filter(({ name }) => name).map((layer) => [layer.name, layer]));
  const look = ({ kind, colour, hatched, outline: stroke, opacity, height = 0.15 }) => {
    const tall = clamp(18 * height, 2, 12);
    const d = ["bars", "line"].includes(kind) ? box(1, 7 - tall / 2, 14, tall) : outline(kind, [3, 2]);
    return { d, fill: hatched ? "url(#hatching)" : colour || DATA.colours[0], stroke, opacity, "stroke-width": 1.8 };
  };
  return [
    ...groups.map((name, group) => entry({ "data-group": group }, { d: box(1, 1, 14, 12), fill: groupColour(group) }, name)),
    ...[...named].map(([name, layer]) => entry({}, look(layer), name)),
    ...(folded ? [entry({}, { d: box(5, 0, 6, 14), class: "fold" }, "Closed time, folded")] : []),
  ];
}
