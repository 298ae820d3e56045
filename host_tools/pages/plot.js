"use strict";

function element(tag, className = "", text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

// A name from the style sheet, or a number that picks one of many distinct hues.
function colour(name) {
  if (typeof name === "number") return `hsl(${(215 + name * 137.5) % 360} 62% ${name % 2 ? 55 : 44}%)`;
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

// The last index whose time is not after `time`, or -1.
function indexAt(times, time) {
  let low = -1;
  for (let high = times.length; high - low > 1; ) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle;
  }
  return low;
}

function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, n) => (first + n) * step);
}

// The time axis that a page's plots share: its range, cursor, gaps and fault marks.
class Timeline {
  // epochMs is the wall-clock time of zero, if known. Clocks are shown in the browser's zone.
  constructor({ from, to, gaps = [], marks = [], scriptedMarks = [], scriptedSpans = [], epochMs = null, zoomable = true }) {
    Object.assign(this, { from, to, gaps, marks, scriptedMarks, scriptedSpans, epochMs, zoomable });
    this.whole = [from, to];
    this.plots = [];
    this.cursor = this.dragStart = null;
    for (const name of ["resize", "beforeprint"]) addEventListener(name, () => this.draw());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.draw());
  }

  draw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      for (const plot of this.plots) plot.draw();
    });
  }

  show(from, to) {
    Object.assign(this, { from, to });
    this.draw();
  }

  ticks(count) {
    const rough = (this.to - this.from) / count;
    const steps = [15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];
    const step = rough <= 10 ? roundStep(rough) : steps.find((s) => s >= rough) ?? 86400 * roundStep(rough / 86400);
    const shift = this.epochMs === null ? 0 : this.epochMs / 1000 - new Date(this.epochMs).getTimezoneOffset() * 60;
    return multiples(step, this.from + shift, this.to + shift).map((t) => [t - shift, this.label(t - shift, step)]);
  }

  label(time, step = 1) {
    if (this.epochMs !== null) {
      const date = new Date(Math.round(this.epochMs + time * 1000));
      const day = date.toLocaleDateString([], { month: "short", day: "numeric" });
      const clock = date.toTimeString().slice(0, step < 60 ? 8 : 5);
      return step >= 86400 ? day : this.to - this.from > 43200 ? `${day} ${clock}` : clock;
    }
    const [size, unit] = step >= 86400 ? [86400, "d"] : step >= 3600 ? [3600, "h"] : step >= 60 ? [60, "min"] : [1, "s"];
    return `${+(time / size).toFixed(3)} ${unit}`;
  }
}

// Axes, gaps, cursor and zoom. A subclass gives scale(), paint() and describe().
class Plot {
  constructor(parent, timeline, spec) {
    Object.assign(this, { timeline, spec, left: 66, top: 8 });
    this.canvas = element("canvas");
    this.canvas.setAttribute("role", "img");
    this.canvas.setAttribute("aria-label", spec.title);
    this.canvas.style.height = `${spec.height ?? 190}px`;
    this.legend = element("div", "legend");
    parent.append(this.canvas, this.legend);
    timeline.plots.push(this);
    this.listen();
  }

  listen() {
    const { canvas, timeline } = this;
    const move = (event) => {
      const share = Math.min(1, Math.max(0, (event.offsetX - this.left) / (this.right - this.left)));
      timeline.cursor = timeline.from + share * (timeline.to - timeline.from);
      this.pointerY = event.offsetY;
      timeline.draw();
    };
    canvas.onpointermove = move;
    canvas.onpointerleave = () => {
      timeline.cursor = timeline.dragStart = this.pointerY = null;
      timeline.draw();
    };
    if (!timeline.zoomable) return;
    canvas.onpointerdown = (event) => {
      move(event);
      timeline.dragStart = timeline.cursor;
    };
    canvas.onpointerup = () => {
      const ends = [timeline.dragStart ?? timeline.cursor, timeline.cursor].sort((a, b) => a - b);
      timeline.dragStart = null;
      if (this.x(ends[1]) - this.x(ends[0]) > 8 && ends[1] - ends[0] > 0.01) timeline.show(...ends);
    };
    canvas.ondblclick = () => timeline.show(...timeline.whole);
  }

  x(time) {
    const { from, to } = this.timeline;
    return this.left + ((time - from) / (to - from)) * (this.right - this.left);
  }

  draw() {
    const { canvas, timeline } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    Object.assign(this, { right: width - 4, bottom: height - 20 });
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
    this.drawAxes(pen, width);
    pen.beginPath();
    pen.rect(this.left, 0, this.right - this.left, this.bottom + 1);
    pen.clip();
    this.paint(pen);
    for (const [from, to] of timeline.gaps) this.shade(pen, from, to, "dim", 0.2);
    for (const [from, to] of timeline.scriptedSpans) this.bar(pen, from, to, "violet");
    for (const time of timeline.scriptedMarks) this.shade(pen, time, time, "violet", 0.8);
    for (const time of timeline.marks) this.shade(pen, time, time, "red", 0.6);
    if (timeline.cursor !== null) {
      const dragging = timeline.dragStart !== null;
      this.shade(pen, timeline.dragStart ?? timeline.cursor, timeline.cursor, "blue", dragging ? 0.2 : 0.8);
    }
    const entries = this.describe(timeline.cursor);
    if (timeline.cursor !== null) entries.unshift([null, timeline.label(+timeline.cursor.toFixed(1))]);
    this.legend.replaceChildren(...entries.map(([name, text]) => legendEntry(name, text)));
  }

  drawAxes(pen, width) {
    const [grid, ink] = [colour("line"), colour("dim")];
    pen.textAlign = "right";
    for (const [y, label] of this.scale()) {
      pen.fillStyle = grid;
      pen.fillRect(this.left, Math.round(y), this.right - this.left, 1);
      pen.fillStyle = ink;
      pen.fillText(label, this.left - 6, y, this.left - 6);
    }
    pen.textAlign = "center";
    for (const [time, label] of this.timeline.ticks(Math.max(2, width / 110))) {
      pen.fillStyle = grid;
      pen.fillRect(Math.round(this.x(time)), this.top, 1, this.bottom - this.top + 3);
      pen.fillStyle = ink;
      pen.fillText(label, Math.min(this.x(time), width - pen.measureText(label).width / 2), this.bottom + 12);
    }
  }

  shade(pen, from, to, name, opacity) {
    Object.assign(pen, { fillStyle: colour(name), globalAlpha: opacity });
    const [start, end] = [this.x(Math.min(from, to)), this.x(Math.max(from, to))];
    pen.fillRect(start, this.top, Math.max(1, end - start), this.bottom - this.top);
  }

  // Above the plot, where it hides no data.
  bar(pen, from, to, name) {
    Object.assign(pen, { fillStyle: colour(name), globalAlpha: 0.8 });
    pen.fillRect(this.x(from), 1, Math.max(3, this.x(to) - this.x(from)), this.top - 4);
  }

  // The indices of the points that reach into view.
  visible(times) {
    const { from, to } = this.timeline;
    return [Math.max(0, indexAt(times, from)), Math.min(times.length - 1, indexAt(times, to) + 1)];
  }

  // The point to quote for the cursor, or -1 where there is no data.
  pointAt(data, time) {
    const index = time === null ? -1 : indexAt(data.times, time);
    const ends = data.ends?.[index];
    return ends !== undefined && time > ends ? -1 : index;
  }
}

// A lone point becomes a dot.
function path(points) {
  const shape = new Path2D();
  if (points.length === 1) shape.arc(...points[0], 1.2, 0, 7);
  else for (const point of points) shape.lineTo(...point);
  return shape;
}

function legendEntry(name, text) {
  const entry = element("span", "", text);
  if (name !== null) {
    entry.prepend(element("i"));
    entry.firstChild.style.background = colour(name);
  }
  return entry;
}

// Each series has times, and for each the lowest and highest value until the next (`high` may be
// left out). `ends` maps the index of the last point before a gap to the time its data ends.
class LinePlot extends Plot {
  scale() {
    const { series, unit, minSpan } = this.spec;
    let [low, high] = [Infinity, -Infinity];
    for (const line of series.filter(({ unscaled }) => !unscaled)) {
      const [first, last] = this.visible(line.times);
      for (let n = first; n <= last; n++) {
        if (line.low[n] === null) continue;
        low = Math.min(low, line.low[n]);
        high = Math.max(high, (line.high ?? line.low)[n]);
      }
    }
    if (low > high) return [];
    const margin = Math.max((high - low) * 0.06, (minSpan - (high - low)) / 2);
    [low, high] = [low - margin, high + margin];
    this.y = (value) => this.bottom - ((value - low) / (high - low)) * (this.bottom - this.top);
    const step = roundStep((high - low) / Math.max(3, (this.bottom - this.top) / 28));
    const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
    return multiples(step, low, high).map((value) => [this.y(value), `${value.toFixed(digits)} ${unit}`]);
  }

  paint(pen) {
    for (const line of this.spec.series) {
      pen.strokeStyle = pen.fillStyle = colour(line.colour);
      pen.setLineDash(line.style === "dash" ? [5, 4] : []);
      pen.lineWidth = { band: 0.7, wide: 3 }[line.style] ?? 1.4;
      for (const run of this.runs(line)) {
        const edge = (values) => run.map((n) => [this.x(line.times[n]), this.y(values[n])]);
        const edges = line.high ? [edge(line.high), edge(line.low)] : [edge(line.low)];
        if (line.high) {
          pen.globalAlpha = { band: 0.18, dash: 0.1, wide: 0.2 }[line.style] ?? 0.55;
          pen.fill(path([...edges[0], ...[...edges[1]].reverse()]));
        }
        pen.globalAlpha = { band: 0.7, wide: 0.45 }[line.style] ?? 1;
        for (const points of edges) pen.stroke(path(points));
      }
    }
  }

  // Stretches of points with no gap or unknown value between them.
  runs(line) {
    const [first, last] = this.visible(line.times);
    const runs = [[]];
    for (let n = first; n <= last; n++) {
      if (line.low[n] !== null) runs.at(-1).push(n);
      if (line.low[n] === null || line.ends?.[n] !== undefined) runs.push([]);
    }
    return runs.filter((run) => run.length);
  }

  describe(time) {
    return this.spec.series.map((line) => {
      const n = this.pointAt(line, time);
      if (n < 0 || line.low[n] === null) return [line.colour, line.label];
      const ends = new Set([line.low[n], (line.high ?? line.low)[n]].map((v) => v.toFixed(this.spec.digits)));
      return [line.colour, `${line.label}: ${[...ends].join(" to ")}`];
    });
  }
}

// One lane for each label, the first at the bottom, shaded by value: `colours` below and above 0.
class LanePlot extends Plot {
  laneHeight() {
    return (this.bottom - this.top) / this.spec.labels.length;
  }

  scale() {
    const every = Math.max(1, roundStep(12 / this.laneHeight()));
    const lanes = this.spec.labels.map((label, n) => [this.bottom - (n + 0.5) * this.laneHeight(), label]);
    return lanes.filter((_, n) => (n + 1) % every === 0);
  }

  paint(pen) {
    const { times, ends, lanes, full } = this.spec;
    const [below, above] = this.spec.colours.map(colour);
    const [first, last] = this.visible(times);
    const height = this.laneHeight();
    lanes.forEach((values, lane) => {
      const y = Math.round(this.bottom - (lane + 1) * height);
      const size = Math.max(1, Math.round(this.bottom - lane * height) - y - (height > 6 ? 2 : 0));
      for (let n = first; n <= last; n++) {
        if (!values[n]) continue;
        const x = Math.round(this.x(times[n]));
        pen.fillStyle = values[n] < 0 ? below : above;
        pen.globalAlpha = Math.min(1, Math.abs(values[n]) / full);
        pen.fillRect(x, y, Math.max(1, Math.round(this.x(ends[n] ?? times[n + 1])) - x), size);
      }
    });
  }

  describe(time) {
    const { labels, lanes, key, unit } = this.spec;
    const lane = Math.floor((this.bottom - (this.pointerY ?? -1e9)) / this.laneHeight());
    const value = lanes[lane]?.[this.pointAt(this.spec, time)] ?? null;
    return value === null ? [...key] : [...key, [null, `${labels[lane]}: ${value} ${unit}`]];
  }
}
