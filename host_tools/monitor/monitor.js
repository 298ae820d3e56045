const POLL_MS = 500;
const HISTORY_POLL_MS = 2000;

let latest = { reading: null, stale: "Connecting…" };
let receivedMs = performance.now();

function drawStatus(unreachable) {
  const { reading, age_s: age } = latest;
  const trouble = unreachable ? "bms monitor does not answer; it may have stopped." : latest.stale;
  const seconds = Math.round(age + (performance.now() - receivedMs) / 1000);
  const old = seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
  const isOff = latest.switched_off && !unreachable;
  const parts = [reading && `The readings below are ${old} old.`, trouble].filter(Boolean);
  notice("stale", trouble && (isOff ? parts.reverse() : parts).join(" "));
  document.body.classList.toggle("stale", Boolean(trouble));
  const state = isOff ? "switched off" : !reading ? "waiting" : trouble ? "stale" : reading.state;
  const tone = !reading || trouble ? "warn" : reading.faults.length ? toneOf(reading.faults) : ["on", "standalone"].includes(state) ? "good" : "warn";
  Object.assign(byId("state"), { textContent: state, className: `pill ${tone}` });
  document.title = `${tone === "good" ? state : `⚠ ${state}`} · Cellstack`;
}

async function poll() {
  setTimeout(poll, POLL_MS);
  try {
    latest = await ask("state");
  } catch {
    return drawStatus(true);
  }
  receivedMs = performance.now();
  const { reading } = latest;
  drawStatus(false);
  notice("source", [reading?.simulated && "simulated", latest.port, latest.logging].filter(Boolean).join(" · "));
  notice("log-problem", latest.log_problem);
  drawEvents(latest.events);
  byId("live").hidden = !reading;
  if (!reading) return;
  drawWhy(latest.switched_off ? { explanation: "" } : reading);
  drawFaults(reading.faults);
  notice("lowered", reading.lowered_limits);
  drawTiles(reading, latest.energy);
  drawCells(reading);
  offerCells(reading.cells_v.length);
  drawHealth(reading);
}

async function command({ command: name, confirm: question }) {
  if (question && !confirm(question)) return;
  const headers = { "X-Cellstack-Token": byId("commands").dataset.token };
  const lost = { message: "No answer; the command may not have arrived." };
  const answer = await ask(`command/${name}`, { method: "POST", headers }, 15000).catch(() => lost);
  notice("answer", answer.message);
  byId("answer").className = `card ${answer.done ? "good" : "bad"}`;
  clearTimeout(command.timer);
  command.timer = setTimeout(() => notice("answer", ""), answer.done ? 4000 : 30000);
}

for (const button of document.querySelectorAll("[data-command]")) button.onclick = () => command(button.dataset);
setInterval(loadHistory, HISTORY_POLL_MS);
poll();
loadHistory();
