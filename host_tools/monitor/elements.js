const byId = (id) => document.getElementById(id);
const known = (values) => values.filter((value) => value !== null);
const show = (value, digits, unit = "") => (value === null ? "?" : `${(+value.toFixed(digits)).toFixed(digits)} ${unit}`.trim());

function span(values, digits, unit) {
  const ends = new Set([Math.min(...values), Math.max(...values)].map((value) => show(value, digits)));
  return values.length ? `${[...ends].join(" to ")} ${unit}` : "?";
}

function notice(id, text) {
  byId(id).hidden = !text;
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function holding(tag, className, ...children) {
  const parent = element(tag, className);
  parent.append(...children);
  return parent;
}

// Leaves unchanged content alone, so that it can be selected and is not announced again.
function fill(id, children) {
  const fresh = holding("div", "", ...children);
  if (fresh.innerHTML !== byId(id).innerHTML) byId(id).replaceChildren(...fresh.childNodes);
}

async function ask(path, options = {}, timeoutMs = 2000) {
  return (await fetch(path, { signal: AbortSignal.timeout(timeoutMs), ...options })).json();
}
