
// The Gantt chart on the screen, with its zoom, search and notes, and its pages for print.

const PAPER = { width: 1040, lane: 21, lanes: 31, mostWindows: 20 }; // A4 landscape
const MOST_SUGGESTIONS = 5000;

class Gantt {
  constructor() {
    this.chart = null;
    this.view = null; // the first and last tick that the reader chose; null until they do
    this.chosen = null; // the groups that stand out, or null for all
    this.searched = groupNames.map((name) => name.toLowerCase());
    for (const facts of [DATA.headings, ...DATA.facts].map(words)) {
      facts.forEach((fact, group) => (this.searched[group] += `\n${fact ?? ""}`.toLowerCase()));
    }
    const options = groupNames.slice(0, MOST_SUGGESTIONS).map((value) => element("option", { value }));
    byId("names").append(...options);
    this.listen();
  }

  show(solution) {
    this.solution = solution;
    this.chart = chartOf(solution);
    byId("folding").hidden = !this.chart.axis.folds.length;
    this.fold();
  }

  fold() {
    this.axis = byId("fold").checked ? this.chart.axis : this.chart.axis.unfolded();
    this.readable = readableScale(this.chart, this.axis);
    byId("legend").replaceChildren(...drawLegend(this.chart, this.axis.folds.length));
    this.describe();
    this.draw();
  }

  // Until the reader zooms, the chart shows as much as leaves room for the labels, from just before now.
  window(whole) {
    const { length } = this.axis;
    if (this.view) return this.within(...this.view.map((tick) => this.axis.place(tick)));
    const span = this.readable > 1.4 * whole.scale ? (length * whole.scale) / this.readable : length;
    const from = this.chart.now === null ? 0 : this.axis.place(this.chart.now) - 0.1 * span;
    return this.within(from, from + span);
  }

  within(from, to) {
    const span = clamp(to - from, Math.min(1, this.axis.length), this.axis.length);
    const start = clamp(from, 0, this.axis.length - span);
    return { from: start, to: start + span };
  }

  draw() {
    const { chart, axis } = this;
    const size = { width: byId("gantt").clientWidth || PAPER.width };
    size.lane = clamp(480 / (chart.extent[1] - chart.extent[0]), 24, 38);
    const frame = new Frame(chart, axis, { ...size, ...this.window(new Frame(chart, axis, size)) });
    this.frame = frame;
    byId("scale").replaceChildren(drawScale(frame));
    byId("bars").replaceChildren(drawBars(frame, this.chosen));
    const slack = axis.length - (frame.to - frame.from);
    const zoomed = slack > 1e-6 * axis.length;
    byId("pan").disabled = byId("whole").disabled = byId("out").disabled = !zoomed;
    byId("pan").value = zoomed ? frame.from / slack : 0;
    const step = dated() ? 60 / DATA.clock.seconds : 1;
    const shown = [frame.first, frame.last].map((tick) => momentText(Math.round(tick / step) * step)).join(" to ");
    byId("shown").textContent = zoomed ? `${shown}, ${Math.ceil(100 * (1 - slack / axis.length))}% of the plan` : "";
    byId("note").hidden = true;
  }

  look(from, to) {
    const window = this.within(from, to);
    this.view = [this.axis.tick(window.from), this.axis.tick(window.to)];
    this.draw();
  }

  zoom(factor, around = this.frame.from) {
    this.look(around - (around - this.frame.from) / factor, around + (this.frame.to - around) / factor);
  }

  // A whole name finds that group alone. Other text finds all that have it in their name, customer and so on.
  search() {
    const typed = byId("search").value;
    const text = typed.trim().toLowerCase();
    let exact = groupNames.indexOf(typed);
    if (exact < 0) exact = groupNames.findIndex((name) => name.toLowerCase() === text);
    const found = exact < 0 ? this.searched.flatMap((own, group) => (own.includes(text) ? [group] : [])) : [exact];
    this.chosen = text ? new Set(found) : null;
    this.describe();
    if (this.chosen?.size === 1) this.reveal(found[0]);
    else this.draw();
  }

  follow(group) {
    const again = this.chosen?.size === 1 && this.chosen.has(group);
    byId("search").value = again ? "" : groupNames[group];
    this.chosen = again ? null : new Set([group]);
    this.describe();
    this.draw();
  }

  // Bring all of a group's work into view, zooming only if it must, or if the work is lost in a huge plan.
  reveal(group) {
    let [from, to] = [Infinity, -Infinity];
    for (const { group: groups, start, end = start } of this.chart.layers) {
      groups?.forEach((own, i) => {
        if (own === group) [from, to] = [Math.min(from, start[i]), Math.max(to, end[i])];
      });
    }
    [from, to] = [this.axis.place(from), this.axis.place(to)];
    const shown = this.frame.to - this.frame.from;
    const lost = this.readable > 4 * this.frame.scale;
    const span = Math.max(lost ? (shown * this.frame.scale) / this.readable : shown, 1.1 * (to - from));
    if (!(from <= to) || (!lost && from >= this.frame.from && to <= this.frame.to)) this.draw();
    else this.look((from + to - span) / 2, (from + to + span) / 2);
  }

  // Under the search box: how many were found, or all that the list of orders says of the one.
  describe() {
    const found = byId("found");
    found.hidden = this.chosen === null;
    if (this.chosen === null) return;
    const [group] = this.chosen;
    if (this.chosen.size !== 1) {
      found.textContent = this.chosen.size ? `${numberText(this.chosen.size)} found.` : `No ${DATA.noun} matches.`;
      return;
    }
    const [, ...columns] = DATA.byJob ? unpackedTable(this.solution.lists.tables[0], [group]) : [];
    const facts = columns.filter(({ cells }) => cells[0] !== null);
    found.replaceChildren(
      element("strong", {}, groupNames[group]),
      ...facts.map(({ heading, kind, cells }) => element("span", {}, element("small", {}, heading), cellText(kind, cells[0]))),
    );
  }

  at(event) {
    const corner = byId("bars").getBoundingClientRect();
    return [event.clientX - corner.left, event.clientY - corner.top];
  }

  under([x, y]) {
    const place = this.frame.top + y / this.frame.lane;
    for (const layer of this.chart.layers.toReversed()) {
      for (let i = layer.notes?.length ?? 0; i-- > 0; ) {
        if (Math.abs(layer.y[i] - place) > (layer.thickness?.[i] ?? 1) + 0.5) continue;
        const [left, top, width, height] = this.frame.bounds(layer, i) ?? [];
        if (x >= left - 0.5 && x <= left + width + 0.5 && y >= top - 1 && y <= top + height + 1) return [layer, i];
      }
    }
    return [];
  }

  point(event) {
    const [layer, i] = this.under(this.at(event));
    const note = byId("note");
    note.hidden = !layer;
    byId("bars").classList.toggle("pointing", layer?.group !== undefined);
    if (!layer) return;
    const [heading, ...lines] = layer.notes[i].split("\n");
    if (layer.end) lines.push([layer.from ?? layer.start, layer.to ?? layer.end].map((t) => momentText(t[i])).join(" to "));
    note.replaceChildren(element("strong", {}, heading), ...lines.map((line) => element("div", {}, line)));
    const beside = (at, size, room) => `${Math.max(0, at + 14 + size > room ? at - 14 - size : at + 14)}px`;
    note.style.left = beside(event.clientX, note.offsetWidth, innerWidth - 16);
    note.style.top = beside(event.clientY, note.offsetHeight, innerHeight);
  }

  listen() {
    const bars = byId("bars");
    const band = byId("band");
    let pressed = null;
    let pending;
    bars.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      pressed = this.at(event)[0];
      bars.setPointerCapture(event.pointerId);
    });
    bars.addEventListener("pointermove", (event) => {
      const [x] = this.at(event);
      band.hidden = pressed === null || Math.abs(x - pressed) < 6;
      if (band.hidden) return this.point(event);
      Object.assign(band.style, { left: `${Math.min(x, pressed)}px`, width: `${Math.abs(x - pressed)}px` });
    });
    bars.addEventListener("click", (event) => {
      const [x, y] = this.at(event);
      clearTimeout(pending);
      if (!band.hidden) {
        this.look(this.frame.placeAt(Math.min(x, pressed)), this.frame.placeAt(Math.max(x, pressed)));
      } else if (event.detail < 2) {
        // A click waits a moment, as it may be the first half of a double click, which only zooms out.
        const [layer, i] = this.under([x, y]);
        if (layer?.group) pending = setTimeout(() => this.follow(layer.group[i]), 300);
      }
      pressed = null;
      band.hidden = true;
    });
    bars.addEventListener("pointercancel", () => (pressed = null));
    bars.addEventListener("pointerleave", () => (byId("note").hidden = true));
    bars.addEventListener("dblclick", () => this.look(0, this.axis.length));
    bars.addEventListener("wheel", (event) => this.wheel(event), { passive: false });

    byId("in").addEventListener("click", () => this.zoom(2));
    byId("out").addEventListener("click", () => this.zoom(1 / 2));
    byId("whole").addEventListener("click", () => this.look(0, this.axis.length));
    byId("pan").addEventListener("input", ({ target }) => {
      const span = this.frame.to - this.frame.from;
      const from = target.valueAsNumber * (this.axis.length - span);
      this.look(from, from + span);
    });
    byId("fold").addEventListener("change", () => this.fold());
    byId("search").addEventListener("input", () => this.search());
    byId("legend").addEventListener("click", ({ target }) => {
      const entry = target.closest("[data-group]");
      if (entry) this.follow(Number(entry.dataset.group));
    });
    addEventListener("resize", () => this.draw());
  }

  wheel(event) {
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    if (event.ctrlKey) {
      this.zoom(Math.exp(-clamp(event.deltaY, -50, 50) / 100), this.frame.placeAt(this.at(event)[0]));
    } else if (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY)) {
      const shift = sideways / this.frame.scale;
      this.look(this.frame.from + shift, this.frame.to + shift);
    } else return;
    event.preventDefault();
  }

  // The whole plan, whatever the zoom: cut in time so that labels fit, and across the lanes to fit a sheet.
  pages() {
    const { chart, axis } = this;
    const [top, bottom] = chart.extent;
    const windows = clamp(Math.ceil(this.readable / new Frame(chart, axis, PAPER).scale - 0.2), 1, PAPER.mostWindows);
    const strips = Math.ceil((bottom - top) / PAPER.lanes);
    const edges = [top];
    for (let strip = 1; strip < strips; strip++) {
      const lane = chart.places.findLast((place) => place < top + (strip * (bottom - top)) / strips);
      const heading = chart.headings.find(([place]) => place < lane && lane - place < 1);
      edges.push(heading ? heading[0] - 0.45 : lane - 0.5);
    }
    edges.push(bottom);
    const pages = [];
    for (let window = 0; window < windows; window++) {
      const times = { from: (axis.length * window) / windows, to: (axis.length * (window + 1)) / windows };
      for (let strip = 0; strip < strips; strip++) {
        const frame = new Frame(chart, axis, { ...PAPER, ...times, top: edges[strip], bottom: edges[strip + 1] });
        pages.push(element("div", { class: "page" }, drawScale(frame), drawBars(frame, this.chosen)));
      }
    }
    return pages;
  }
}
