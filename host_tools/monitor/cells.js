const DENSE_ABOVE_CELLS = 42;

// Wide enough for every cell and the reference, in round steps so that the bars hold still.
function barScale(volts) {
  const [low, high] = [Math.min(...volts), Math.max(...volts)];
  const step = roundStep(Math.max(0.01, (high - low) / 4));
  return [(Math.floor(low / step) - 1) * step, Math.ceil(high / step + 0.3) * step];
}

function drawCells(reading) {
  const volts = known(reading.cells_v);
  const [floor, ceiling] = volts.length ? barScale(known([...volts, reading.reference_v])) : [0, 1];
  const level = (value) => (value === null ? "-10%" : `${((value - floor) / (ceiling - floor)) * 100}%`);
  const places = new Set(reading.faults.map((fault) => fault.where));
  const isBlamed = (number) => places.has(`cell ${number}`) || places.has(`tap ${number}`);
  const cell = (number) => {
    const value = reading.cells_v[number - 1] ?? null;
    const bar = holding("div", "cell", element("span", "", show(value, 3)), element("div", "track"), element("span", "dim", number));
    bar.title = `cell ${number}: ${show(value, 4, "V")}`;
    bar.dataset.number = number;
    bar.style.setProperty("--level", level(value));
    bar.classList.toggle("unknown", value === null);
    bar.classList.toggle("balancing", reading.balancing.includes(number));
    bar.classList.toggle("bad", isBlamed(number));
    return bar;
  };
  let below = 0;
  const nodes = reading.nodes.map((count, n) => {
    const numbers = Array.from({ length: count }, () => ++below);
    const faulty = numbers.some(isBlamed) || [...places].some((place) => `${place} `.startsWith(`node ${n + 1} `));
    const heat = `${(reading.temperatures_c[n] ?? []).map((value) => show(value, 0)).join(" / ")} °C`;
    const head = holding("p", "dim", element("b", faulty ? "bad" : "", `Node ${n + 1}`), element("span", "", heat));
    const range = element("p", "dim range", span(known(reading.cells_v.slice(below - count, below)), 3, "V"));
    return holding("div", "node", head, holding("div", "bars", ...numbers.map(cell)), range);
  });
  const host = byId("nodes");
  host.classList.toggle("dense", below > DENSE_ABOVE_CELLS);
  host.classList.toggle("chips", reading.has_monitor_chips);
  host.style.setProperty("--widest", Math.max(...reading.nodes));
  host.style.setProperty("--reference", level(reading.reference_v));
  fill("nodes", nodes);

  const [low, high] = [Math.min(...volts), Math.max(...volts)];
  const which = (value) => `${show(value, 3, "V")} (cell ${reading.cells_v.indexOf(value) + 1})`;
  const progress = reading.balancing.length ? " · balancing" : reading.balance_done ? " · balanced" : "";
  const trips = `trips outside ${show(reading.cell_min_v, 2)} to ${show(reading.cell_max_v, 2, "V")}`;
  const summary = `lowest ${which(low)} · highest ${which(high)} · spread ${show((high - low) * 1000, 1, "mV")}`;
  const raw = reading.uncalibrated;
  notice("uncalibrated", raw.length && volts.length ? `Not calibrated: node ${raw.join(", ")}. See bms calibrate.` : "");
  notice("cell-summary", volts.length ? summary + progress : "no valid reading");
  notice("cell-scale", volts.length ? `Bars run from ${span([floor, ceiling], 2, "V")}; a cell ${trips}` : "");
  notice("reference", reading.reference_v === null ? "" : `╌╌ reference ${show(reading.reference_v, 4, "V")}`);
}

byId("nodes").onpointerover = ({ target }) => notice("picked", target.closest(".cell")?.title ?? "");
