const timeline = new Timeline({ from: 0, to: 1, epochMs: 0, zoomable: false });
const plots = [
  ["Cell voltages", "V", 4, 0.02, [["cell_v", "all cells", "blue", "band"], ["reference_v", "reference", "ink", "dash"]]],
  ["Current", "A", 2, 1, [["current_a", "charging is positive", "green"]]],
  ["Spread", "mV", 1, 5, [["spread_mv", "highest cell minus lowest", "violet"]]],
  ["State of charge", "%", 2, 2, [["soc_percent", "estimate", "blue"]]],
  ["Temperatures", "°C", 1, 2, [["temperature_c", "all sensors", "red", "band"]]],
  ["Pack voltage", "V", 2, 0.5, [["pack_v", "pack", "blue"]]],
].map(([title, unit, digits, minSpan, lines]) => {
  const card = holding("section", "card", element("h2", "", title));
  byId("plots").append(card);
  const series = lines.map(([key, label, colour, style]) => ({ key, label, colour, style, times: [], low: [] }));
  return new LinePlot(card, timeline, { title, unit, digits, minSpan, series, height: 130 });
});

const allCells = { key: "cell_v", label: "all cells", colour: "dim", style: "band" };
const cellPlot = new LinePlot(byId("each-cell"), timeline, { title: "Each cell", unit: "V", digits: 4, minSpan: 0.02, series: [], height: 220 });
let offeredCells = 0;

// A large pack is offered in even groups, since more lines cannot be told apart.
function offerCells(count) {
  if (!count || count === offeredCells) return;
  offeredCells = count;
  const size = Math.ceil(count / Math.ceil(count / MOST_CELLS));
  const options = [];
  for (let first = 1; first <= count; first += size) {
    const last = Math.min(count, first + size - 1);
    options.push(new Option(`cells ${first} to ${last}`, `${first}-${last}`));
  }
  for (let cell = 1; cell <= count; cell++) options.push(new Option(`cell ${cell}`, `${cell}-${cell}`));
  byId("shown-cells").replaceChildren(...options);
  loadHistory();
}

function cellLines(cells) {
  const [first, last] = cells.split("-").map(Number);
  const line = (cell, colour) => ({ key: `cell${cell}_v`, label: `cell ${cell}`, colour });
  if (first === last) return [{ ...allCells }, line(first, "blue")];
  return Array.from({ length: last - first + 1 }, (_, n) => line(first + n, n));
}

const historyPath = () => `history?window_s=${byId("window").value}&cells=${byId("shown-cells").value || "1-1"}`;

async function loadHistory() {
  const path = historyPath();
  const history = await ask(path).catch(() => null);
  if (!history?.series || path !== historyPath()) return;
  const lines = offeredCells ? cellLines(byId("shown-cells").value) : [];
  cellPlot.spec.series = lines.filter(({ key }) => key in history.series);
  for (const line of [...plots, cellPlot].flatMap((plot) => plot.spec.series)) {
    Object.assign(line, { times: history.times, ends: history.ends }, history.series[line.key]);
  }
  timeline.gaps = history.gaps;
  timeline.marks = (latest.events ?? []).filter(({ event }) => event === "fault").map(({ wall_s }) => wall_s);
  timeline.show(history.from, history.to);
}

byId("window").onchange = byId("shown-cells").onchange = loadHistory;

// Not a click, which is lost if the bars are redrawn during it. Scrolling does not end this way.
byId("nodes").onpointerup = ({ target }) => {
  const cell = target.closest(".cell")?.dataset.number;
  if (!cell) return;
  byId("shown-cells").value = `${cell}-${cell}`;
  loadHistory();
};
