
// Choosing a solution, and what the buttons do with it.

const solutions = DATA.solutions;
const rows = [...document.querySelectorAll("#solutions tbody tr")];
const indexOf = (number) => solutions.findIndex((solution) => solution.number === number);
const gantt = DATA.columns && new Gantt();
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
  byId("tiles").innerHTML = solution.tiles; // escaped when the page was written
  byId("previous").disabled = index === 0;
  byId("next").disabled = index === solutions.length - 1;
  rows.forEach((row, i) => {
    row.setAttribute("aria-current", i === index);
    row.tabIndex = i === index ? 0 : -1;
  });
  reveal(rows[index]);
  drawFront();
  if (gantt) showSchedule(solution);
}

function showSchedule(solution) {
  gantt.show(solution);
  byId("sheets").replaceChildren(...solution.sheets.map(drawSheet));
  byId("load").replaceChildren(...(solution.load ? [drawLoad(solution.load)] : []));
  const picker = byId("which");
  const kept = Math.max(picker.selectedIndex, 0);
  const lists = listsOf(solution);
  picker.replaceChildren(...lists.flatMap(({ title, printed }, value) => (printed ? element("option", { value }, title) : [])));
  picker.selectedIndex = kept;
  showList();
}

const shownList = () => listsOf(solutions[current])[byId("which").value];

function showList() {
  byId("list").replaceChildren(drawList(shownList(), solutions[current].caption, MOST_SHOWN));
}

function printLists(lists) {
  byId("paper").replaceChildren(...lists.map((list) => drawList(list, solutions[current].caption)));
  print();
}

function preparePrint() {
  if (byId("paper").childElementCount) return;
  const { load } = solutions[current];
  byId("pages").replaceChildren(...gantt.pages());
  if (load) byId("load").replaceChildren(drawLoad(load, LOAD_COLUMNS));
}

function endPrint() {
  byId("paper").replaceChildren();
  byId("pages").replaceChildren();
  showSchedule(solutions[current]);
}

function downloadWorkbook() {
  const solution = solutions[current];
  const sheets = listsOf(solution).map(({ sheet, columns }) => [sheet, columns()]);
  save(`plan-${solution.number}.xlsx`, `${OFFICE}.sheet`, workbookOf([...sheets, ["schedules", scheduleOf(solution)]]));
}

function downloadSchedule() {
  const solution = solutions[current];
  save(`schedule-${solution.number}.csv`, "text/csv;charset=utf-8", csvOf(scheduleOf(solution)));
}

show(indexOf(DATA.suggested));

byId("front").on("plotly_click", ({ points }) => show(indexOf(points[0].customdata)));
byId("front").on("plotly_hover", () => byId("front").classList.add("pointing"));
byId("front").on("plotly_unhover", () => byId("front").classList.remove("pointing"));
rows.forEach((row, i) => row.addEventListener("click", () => show(i)));
byId("previous").addEventListener("click", () => show(current - 1));
byId("next").addEventListener("click", () => show(current + 1));

document.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey || event.target.closest("select, input")) return;
  const inTable = event.target.closest("#solutions");
  const step = { ArrowLeft: -1, ArrowRight: 1, ...(inTable && { ArrowUp: -1, ArrowDown: 1 }) }[event.key];
  if (!step) return;
  event.preventDefault();
  show(current + step);
  if (inTable) rows[current].focus({ preventScroll: true });
});

if (gantt) {
  byId("download").addEventListener("click", downloadSchedule);
  byId("workbook").addEventListener("click", downloadWorkbook);
  byId("which").addEventListener("change", showList);
  byId("print-one").addEventListener("click", () => printLists([shownList()]));
  byId("print-all").addEventListener("click", () => printLists(listsOf(solutions[current]).filter((own) => own.printed)));
  byId("sheets").addEventListener("click", ({ target }) => {
    const row = target.closest("[data-group]");
    if (!row || String(getSelection())) return;
    byId("search").value = groupNames[row.dataset.group];
    gantt.search();
    byId("schedule").scrollIntoView();
  });
  addEventListener("beforeprint", preparePrint);
  addEventListener("afterprint", endPrint);
}
