// The first sentence is the cause. Commands come between backticks.
function drawWhy({ reason, explanation }) {
  const [cause, ...rest] = explanation.split(/(?<=\.) /);
  const advice = rest.join(" ").split("`").map((text, n) => element(n % 2 ? "code" : "span", "", text));
  Object.assign(byId("why"), { hidden: !explanation, className: `card ${reason === "latched" ? "bad" : "warn"}` });
  fill("why", [element("b", "", cause), holding("p", "", ...advice)]);
}

const toneOf = (faults) => (faults.every((fault) => fault.warning) ? "warn" : "bad");

function drawFaults(faults) {
  Object.assign(byId("faults"), { hidden: !faults.length, className: `card ${toneOf(faults)}` });
  fill("faults", faults.map(({ name, where, cause, latched, warning }) => {
    const words = (warning || (FAULT_WORDS[name] ?? name)) + (where ? ` (${[where, cause].filter(Boolean).join(": ")}) ` : " ");
    const kind = latched ? "Latched until cleared." : warning ? "A warning: it does not switch the pack off." : "";
    const line = holding("p", warning ? "warn" : "", element("b", "", words), element("span", "dim", kind));
    return Object.assign(line, { title: name });
  }));
}

function drawHealth({ health, health_caveat: caveat, resting }) {
  byId("health-card").hidden = !health.length;
  notice("health-caveat", caveat);
  notice("resting", resting ? "Resting: to draw less, the nodes switch their analog parts off between readings." : "");
  fill("health", health.map(([label, value, meaning]) =>
    holding("tr", "", element("td", "", label), element("td", "", value), element("td", "dim", meaning))));
}

function drawEvents(events) {
  const rows = events.reverse().map(({ wall_s, event, event_words, name_words, where, detail }) => {
    const time = new Date(wall_s * 1000).toLocaleString([], { dateStyle: "short", timeStyle: "medium" });
    const cells = [time, event_words, [name_words, where, detail].filter(Boolean).join(" · ")].map((text) => element("td", "", text));
    return holding("tr", event === "fault" ? "bad" : "", ...cells);
  });
  fill("events", rows.length ? rows : [holding("tr", "dim", element("td", "", "None yet."))]);
}
