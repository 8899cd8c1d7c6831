
// The packed data, times as people read them, and elements whose text can never become markup.

const byId = (id) => document.getElementById(id);
const numbers = (index) => DATA.columns[index];
const words = (index) => DATA.columns[index].map((code) => DATA.texts[code]);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) if (value != null) node.setAttribute(name, value);
  for (const child of children.flat(2)) if (child) node.append(child);
  return node;
}

const element = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const SMALL_NUMBERS = new Intl.NumberFormat("en-GB", { maximumSignificantDigits: 6 });
const LARGE_NUMBERS = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 2 });
const numberText = (value) => (Math.abs(value) < 1e4 ? SMALL_NUMBERS : LARGE_NUMBERS).format(value);

// A date is the seconds since 1970 on the shop's wall clock. It is read as UTC, so the viewer's zone plays no part.
const DAY = 86_400;
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const utc = (date) => new Date(Math.round(date) * 1000);
const dated = () => DATA.clock.origin !== null;

function dateOf(tick) {
  const { origin, seconds, changes } = DATA.clock;
  return origin + tick * seconds + (changes.findLast(([at]) => at <= tick)?.[1] ?? 0);
}

function tickOf(date) {
  const rough = (date - DATA.clock.origin) / DATA.clock.seconds;
  return rough + (date - dateOf(rough)) / DATA.clock.seconds;
}

function dayText(date) {
  const day = utc(date);
  const year = day.getUTCFullYear() === utc(DATA.clock.origin).getUTCFullYear() ? "" : ` ${day.getUTCFullYear()}`;
  return `${WEEKDAYS[day.getUTCDay()]} ${day.getUTCDate()} ${MONTHS[day.getUTCMonth()]}${year}`;
}

const timeText = (date) => utc(date).toISOString().slice(-13, -5).replace(/:00$/, "");
const dateText = (date) => `${dayText(date)} ${timeText(date)}`;
const momentText = (tick) => (dated() ? dateText(dateOf(tick)) : numberText(tick / DATA.clock.perUnit));

function unpackedTable(table, rows) {
  return table.map(([heading, kind, index]) => {
    const cells = rows ? rows.map((row) => numbers(index)[row]) : numbers(index);
    if (kind === "text") return { heading, kind, cells: cells.map((code) => DATA.texts[code]) };
    const seconds = (minutes) => (minutes === null ? null : Math.round(minutes * 60));
    return { heading, kind, cells: kind === "date" ? cells.map(seconds) : cells };
  });
}

// The lists to hand out. Their cells are unpacked only when they are wanted.
function listsOf({ lists: { tables, sheets, titles, lists } }) {
  const [names, headings] = [words(sheets), words(titles)];
  return lists.map(([table, rows, printed], i) => ({
    sheet: names[i],
    title: headings[i],
    printed,
    length: numbers(rows).length,
    columns: (most) => unpackedTable(tables[table], numbers(rows).slice(0, most)),
  }));
}

// The solution's rows of schedules.csv.
function scheduleOf({ rows, number }) {
  const columns = unpackedTable(rows);
  return [{ heading: "solution", kind: "number", cells: columns[0].cells.map(() => number) }, ...columns];
}

function chartOf({ chart }) {
  const layers = chart.layers.map((packed) => {
    const layer = { ...packed };
    for (const name of ["y", "start", "end", "from", "to", "group", "thickness"]) {
      if (name in packed) layer[name] = numbers(packed[name]);
    }
    for (const name of ["notes", "labels"]) if (name in packed) layer[name] = words(packed[name]);
    return layer;
  });
  const axis = new Axis(numbers(chart.bends), numbers(chart.along));
  return { ...chart, layers, axis, places: numbers(chart.places), names: words(chart.names) };
}
