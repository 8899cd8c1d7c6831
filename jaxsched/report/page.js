
const byId = (id) => document.getElementById(id);
const solutions = DATA.solutions;
const rows = [...document.querySelectorAll("#solutions tbody tr")];
const indexOf = (number) => solutions.findIndex((solution) => solution.number === number);
let current = -1;

function drawFront() {
  const { x, y } = solutions[current];
  const ring = {
    type: "scatter",
    mode: x.length > 1 ? "lines+markers" : "markers",
    name: "Shown below",
    x,
    y,
    hoverinfo: "skip",
    cliponaxis: false,
    marker: { symbol: "circle-open", size: 24, color: "#1d2733", line: { width: 2 } },
    line: { color: "#1d2733", width: 2 },
  };
  // A constant uirevision keeps the reader's zoom from one solution to the next.
  return draw("front", { data: [...DATA.front.data, ring], layout: { ...DATA.front.layout, uirevision: 1 } });
}

function drawGantt() {
  const { data, layout } = solutions[current].gantt;
  const group = byId("follow").value;
  const followed = (trace) => trace.customdata.flatMap((own, bar) => (own === Number(group) ? [bar] : []));
  const traces = data.map((trace) =>
    trace.customdata && group !== "" ? { ...trace, selectedpoints: followed(trace) } : trace,
  );
  return draw("gantt", { data: traces, layout: { ...layout, uirevision: 1 } });
}

// Drawn afresh, the chart forgets its zoom and the range that zooming out returns to, and also its listeners.
function replaceGantt() {
  const chart = byId("gantt");
  Plotly.purge(chart);
  drawGantt();
  // A click waits a moment, as it may be the first half of a double click, which only zooms out.
  let pending;
  chart.on("plotly_click", ({ points, event }) => {
    clearTimeout(pending);
    if (event.detail < 2) pending = setTimeout(follow, 300, points[0].customdata);
  });
  chart.on("plotly_doubleclick", () => clearTimeout(pending));
  chart.on("plotly_legendclick", ({ data, curveNumber }) => follow(data[curveNumber].meta));
}

function reveal(row) {
  const box = row.closest(".scroll");
  const top = row.offsetTop - box.querySelector("thead").offsetHeight;
  const bottom = row.offsetTop + row.offsetHeight - box.clientHeight;
  if (box.scrollTop > top || box.scrollTop < bottom) box.scrollTop = (top + bottom) / 2;
}

function show(index) {
  if (index === current || !(index in solutions)) return;
  current = index;
  const solution = solutions[index];
  byId("chosen").textContent = `Solution ${solution.number}`;
  // Both were escaped when the page was written.
  byId("tiles").innerHTML = solution.tiles;
  byId("sheets").innerHTML = solution.sheets ?? "";
  byId("previous").disabled = index === 0;
  byId("next").disabled = index === solutions.length - 1;
  rows.forEach((row, i) => {
    row.setAttribute("aria-current", i === index);
    row.tabIndex = i === index ? 0 : -1;
  });
  reveal(rows[index]);
  drawFront();
  if (solution.gantt) replaceGantt();
}

function follow(group) {
  if (group === undefined) return;
  byId("follow").value = byId("follow").value === String(group) ? "" : group;
  drawGantt();
}

function download() {
  const { csv, number } = solutions[current];
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([csv], { type: "text/csv;charset=utf-8" }));
  link.download = `schedule-${number}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

show(indexOf(DATA.suggested));

byId("front").on("plotly_click", ({ points }) => show(indexOf(points[0].customdata)));
byId("front").on("plotly_hover", () => byId("front").classList.add("pointing"));
byId("front").on("plotly_unhover", () => byId("front").classList.remove("pointing"));
rows.forEach((row, i) => row.addEventListener("click", () => show(i)));
byId("previous").addEventListener("click", () => show(current - 1));
byId("next").addEventListener("click", () => show(current + 1));

document.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey || event.target.closest("select")) return;
  const inTable = event.target.closest("#solutions");
  const step = { ArrowLeft: -1, ArrowRight: 1, ...(inTable && { ArrowUp: -1, ArrowDown: 1 }) }[event.key];
  if (!step) return;
  event.preventDefault();
  show(current + step);
  if (inTable) rows[current].focus({ preventScroll: true });
});

byId("follow").addEventListener("change", drawGantt);
byId("download").addEventListener("click", download);
