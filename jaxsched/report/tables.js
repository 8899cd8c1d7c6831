
// The tables under the chart, the load per day, and the lists to hand out.

const LOAD_COLUMNS = 25; // of one table on paper
const LONG_TEXT = 14; // a longer one may wrap
const MOST_SHOWN = 300; // rows of a list on the screen

function cellText(kind, cell) {
  if (cell === null) return "";
  return kind === "date" ? dateText(cell) : kind === "number" ? numberText(cell) : cell;
}

const card = (kind, title, summary, ...content) =>
  element("section", { class: kind }, element("h2", {}, title), element("p", { class: "note" }, summary), content);

function tableOf(head, bodies) {
  return element("div", { class: "scroll" }, element("table", {}, element("thead", {}, element("tr", {}, head)), bodies));
}

function drawSheet({ title, summary, columns, alarm, wide, ...packed }) {
  const [cells, remarks] = [words(packed.rows), words(packed.remarks)];
  const [shares, groups] = [numbers(packed.shares), numbers(packed.groups)];
  const row = (tag, texts) => texts.map((text, i) => element(tag, { class: i ? "number" : null }, text));
  const bodies = Array.from({ length: cells.length / columns.length }, (_, i) =>
    element(
      "tbody",
      { "data-group": DATA.byJob ? groups[i] : null },
      element(
        "tr",
        {},
        row("td", cells.slice(i * columns.length, (i + 1) * columns.length)),
        i in shares && element("td", { class: "share" }, element("i", { style: `width:${shares[i]}%` })),
        i in remarks && element("td", { class: "remark" }, remarks[i]),
      ),
    ),
  );
  const head = [...row("th", columns), shares.length && element("th"), remarks.length && element("th", {}, "Why")];
  const kind = `${alarm ? "alarm" : ""} ${wide ? "wide" : ""}`;
  return card(kind, title, summary, bodies.length && tableOf(head, bodies));
}

// With `across`, as several tables of so many columns.
function drawLoad(load, across = Infinity) {
  const [names, periods] = [words(load.names), words(load.periods)];
  const [busy, open] = [numbers(load.busy), numbers(load.open)];
  const length = (ticks) => numberText(ticks / DATA.clock.perUnit);
  const cell = (at) => {
    if (!open[at]) return element("td", { class: "shut", title: "Closed" });
    const share = busy[at] / open[at];
    const colour = share >= 0.9 ? `rgba(221,102,92,${5 * Math.min(share, 1) - 4.2})` : `rgba(90,150,210,${0.6 * share})`;
    const title = `${length(busy[at])} of ${length(open[at])} ${DATA.clock.unit ?? ""}`.trim();
    return element("td", { style: `background:${colour}`, title }, busy[at] ? String(Math.round(100 * share)) : "");
  };
  const tables = [];
  for (let first = 0; first < periods.length; first += across) {
    const shown = periods.slice(first, first + across);
    const rows = names.map((name, row) =>
      element("tr", {}, element("th", {}, name), shown.map((_, i) => cell(row * periods.length + first + i))),
    );
    tables.push(tableOf(["% busy", ...shown].map((name) => element("th", {}, name)), element("tbody", {}, rows)));
  }
  return card("load", `Load per ${load.period}`, load.summary, tables);
}

// The same table as jaxsched handout writes. Its title is part of the head, so that each sheet of paper has it.
function drawList(list, caption, most = Infinity) {
  const columns = list.columns(most).filter(({ cells }) => !cells.length || cells.some((cell) => cell !== null));
  const wrapped = (length) => Math.min(length, clamp(length / 5, LONG_TEXT, 3 * LONG_TEXT));
  const width = (kind, cell) => (kind === "text" ? wrapped(cell?.length ?? 0) : cellText(kind, cell).length);
  const letters = columns.reduce((sum, { heading, kind, cells }) => {
    const longestWord = Math.max(...heading.split(" ").map((word) => word.length));
    return sum + 2 + cells.reduce((widest, cell) => Math.max(widest, width(kind, cell)), longestWord);
  }, 0);
  const across = (tag, kind, ...content) => element("tr", {}, element(tag, { class: kind, colspan: columns.length }, content));
  const rows = columns[0].cells.map((_, row) =>
    element("tr", {}, columns.map(({ kind, cells }) => element("td", { class: cells[row]?.length > LONG_TEXT ? "long" : kind }, cellText(kind, cells[row])))),
  );
  if (!rows.length) rows.push(across("td", null, "Nothing is planned."));
  if (list.length > most) rows.push(across("td", null, `The workbook and the print have all ${numberText(list.length)} rows.`));
  return element(
    "table",
    { class: "list", style: `--letters:${letters}` },
    element(
      "thead",
      {},
      across("th", "title", element("h2", {}, list.title), element("span", {}, caption)),
      element("tr", {}, columns.map(({ kind, heading }) => element("th", { class: kind }, heading))),
    ),
    element("tbody", {}, rows),
  );
}
