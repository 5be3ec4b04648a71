// Charts as SVG. Text from the data only ever enters the page as a text node.

const COLOURS = 8;
const MARKERS = [
  "m-3.4 0a3.4 3.4 0 1 0 6.8 0a3.4 3.4 0 1 0-6.8 0z", "m-3-3h6v6h-6z", "m0-4.4l4.2 7.4h-8.4z", "m0-4.4l4.4 4.4-4.4 4.4-4.4-4.4z",
  "m0 4.4l4.2-7.4h-8.4z", "m-1.2-4h2.4v2.8h2.8v2.4h-2.8v2.8h-2.4v-2.8h-2.8v-2.4h2.8z", "m-4-3.6h8l-8 7.2h8z", "m4.4 0l-7.4 4.2v-8.4z",
  "m-4.4 0l7.4 4.2v-8.4z",
];
const DASHES = ["7 4", "2 3", "10 3 2 3", "4 7", "14 4"];
const CHARACTER_WIDTH = 6.6;

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const shorten = (text, most) => text.length > most ? text.slice(0, most - 1) + "…" : text;

// A name keeps its colour and marker from chart to chart, unless another name in the chart has them.
const slotOfName = new Map(), dashOfName = new Map();

// entriesOf groups the series by name. A name that is only ever dashed is a yardstick, drawn in grey.
function entriesOf(allSeries) {
  const entries = [...new Set(allSeries.map(s => s.name))].map(name => {
    const series = allSeries.filter(s => s.name === name);
    return {name, series, on: true, yardstick: series.every(s => s.style === "dashed")};
  });
  for (const entry of entries.filter(e => e.yardstick)) {
    if (!dashOfName.has(entry.name)) dashOfName.set(entry.name, DASHES[dashOfName.size % DASHES.length]);
    Object.assign(entry, {look: "yardstick", dash: dashOfName.get(entry.name)});
  }
  const coloured = entries.filter(e => !e.yardstick), taken = new Set();
  const take = (entry, slot) => {
    taken.add(slot);
    if (!slotOfName.has(entry.name)) slotOfName.set(entry.name, slot);
    Object.assign(entry, {look: "c" + slot % COLOURS, marker: MARKERS[slot % MARKERS.length], dash: DASHES[0]});
  };
  for (const entry of coloured.slice(0, COLOURS)) {
    const slot = slotOfName.get(entry.name);
    if (slot < COLOURS && !taken.has(slot)) take(entry, slot);
  }
  coloured.forEach((entry, i) => {
    let slot = 0;
    while (taken.has(slot)) slot++;
    if (!entry.look) take(entry, slot);
    entry.on = i < COLOURS;
  });
  return entries;
}

// shapesOf draws one series through places, in which null is a gap. phase staggers the markers of lines that overlap.
function shapesOf(entry, style, places, phase) {
  const corner = (at, i) => !at ? "" : !places[i - 1] ? `M${at}` : style === "steps" ? `H${at[0]}V${at[1]}` : `L${at}`;
  const stride = style === "markers" || places.length <= 16 ? 1 : Math.ceil(places.length / 7);
  const marked = places.filter((at, i) => at && (!places[i - 1] && !places[i + 1] || style !== "dashed" && (i + phase) % stride === 0));
  const shapes = [];
  if (style !== "markers") {
    shapes.push(svg("path", {class: "line", d: places.map(corner).join(""), "stroke-dasharray": style === "dashed" ? entry.dash : "none"}));
  }
  if (marked.length > 0) shapes.push(svg("path", {class: "mark", d: marked.map(at => `M${at}${entry.marker || MARKERS[0]}`).join("")}));
  return shapes;
}

function swatchOf(entry) {
  const styles = new Set(entry.series.map(s => s.style));
  const swatch = svg("svg", {class: "swatch " + entry.look, viewBox: "0 0 26 12", "aria-hidden": true});
  if (styles.size > 1 || !styles.has("markers")) {
    swatch.append(svg("path", {class: "line", d: "M0 6H26", "stroke-dasharray": styles.has("dashed") ? entry.dash : "none"}));
  }
  if (entry.marker) swatch.append(svg("path", {class: "mark", d: "M13 6" + entry.marker}));
  return swatch;
}

class Plot {
  constructor(figure) {
    this.data = JSON.parse(figure.querySelector("script").textContent);
    this.x = {...this.data.x, log: this.data.x.log && !this.data.x.names};
    this.y = {...this.data.y, log: this.data.y.log && !this.data.y.names};
    this.entries = entriesOf(this.data.series);
    this.picture = svg("svg", {role: "img", "aria-label": `${this.data.title}: ${this.y.label} against ${this.x.label}`});
    this.readout = html("div", {class: "readout", hidden: "", "aria-live": "polite"});
    this.area = html("div", {class: "plot", tabindex: 0}, this.picture, this.readout);
    figure.querySelector("figcaption").append(...this.tools());
    figure.append(this.area, html("div", {class: "legend"}, ...this.entries.map(entry => this.legendButton(entry))));
    this.listen();
    this.fit();
  }

  tools() {
    const download = html("button", {class: "tool csv", title: "Download as CSV"}, "CSV");
    download.onclick = () => html("a", {download: this.data.file, href: "data:text/csv;charset=utf-8," + encodeURIComponent(this.csv())}).click();
    if (this.y.names || this.data.series.some(s => s.points.some(([, y]) => y < 0))) return [download];
    const log = html("button", {class: "tool log", title: "Logarithmic vertical axis", "aria-pressed": Boolean(this.y.log)}, "Log");
    log.onclick = () => {
      this.y.log = !this.y.log;
      log.setAttribute("aria-pressed", this.y.log);
      this.fit();
    };
    return [log, download];
  }

  csv() {
    const {heading, series, fields, x_fields: xs = [], y_fields: ys = []} = this.data;
    const lines = series.flatMap((s, i) => s.points.map(([x, y]) => [fields[i], xs[x] ?? x, ys[y] ?? y].join(",")));
    return [heading].concat(lines, "").join("\n");
  }

  legendButton(entry) {
    const button = html("button", {"aria-pressed": entry.on, title: "Show or hide"}, swatchOf(entry), entry.name);
    const stress = on => this.entries.forEach(other => other.group?.classList.toggle("faded", on && other !== entry));
    button.onclick = () => {
      entry.on = !entry.on;
      button.setAttribute("aria-pressed", entry.on);
      this.fit();
    };
    button.onpointerenter = event => stress(entry.on && event.pointerType === "mouse");
    button.onpointerleave = () => stress(false);
    return button;
  }

  listen() {
    this.area.onpointermove = this.area.onpointerdown = event => {
      const box = this.picture.getBoundingClientRect(), x = (event.clientX - box.left) * this.width / box.width;
      const distance = i => Math.abs(this.stops[i].at - x);
      this.show(this.stops.reduce((best, _, i) => distance(i) < distance(best) ? i : best, 0));
    };
    this.area.onpointerleave = event => { if (event.pointerType === "mouse") this.show(-1); };
    this.area.onblur = () => this.show(-1);
    this.area.onkeydown = event => {
      const step = {ArrowLeft: -1, ArrowRight: 1}[event.key];
      if (step) this.show(Math.max(0, Math.min(this.stops.length - 1, this.shown + step)));
      if (event.key === "Escape") this.show(-1);
    };
    new ResizeObserver(() => {
      if (this.area.clientWidth > 0 && this.area.clientWidth !== this.width) requestAnimationFrame(() => this.fit());
    }).observe(this.area);
  }

  // fit draws the chart as wide as its place on the screen, or for paper.
  fit(printing = matchMedia("print").matches) {
    const wide = this.area.parentNode.matches(":last-child:nth-child(odd)");
    this.draw(printing ? (wide ? 860 : 420) : this.area.clientWidth || 540);
  }

  draw(width) {
    const {x: xAxis, y: yAxis} = this, shown = this.entries.filter(entry => entry.on);
    const drawable = ([x, y]) => axisHolds(xAxis, x) && axisHolds(yAxis, y);
    const points = shown.flatMap(entry => entry.series).flatMap(s => s.points).filter(drawable);
    const widest = labels => CHARACTER_WIDTH * Math.max(0, ...labels.map(label => shorten(label, 22).length));

    const yScale = newScale(yAxis, points.map(p => p[1]), 7);
    const top = 28, bottom = top + (yAxis.names ? 20 * Math.max(6, yAxis.names.length) : width < 440 ? 190 : 230);
    const left = 16 + widest(yScale.ticks.map(tick => tick.label)), right = width - 22;
    const xScale = newScale(xAxis, points.map(p => p[0]), Math.max(4, Math.floor((right - left) / 62)));
    const slanted = Boolean(xAxis.names) && widest(xAxis.names) * xAxis.names.length > right - left;
    const height = bottom + 44 + (slanted ? 0.8 * widest(xAxis.names) : 0);
    const across = x => +(left + xScale.place(x) * (right - left)).toFixed(1);
    const down = y => +(bottom - yScale.place(y) * (bottom - top)).toFixed(1);

    const parts = [
      svg("text", {x: 8, y: 14}, yAxis.label),
      svg("text", {x: (left + right) / 2, y: height - 8, "text-anchor": "middle"}, xAxis.label),
    ];
    for (const {value, label} of points.length > 0 ? yScale.ticks : []) {
      parts.push(svg("path", {class: value === 0 ? "base" : "rule", d: `M${left} ${down(value)}H${right}`}),
        svg("text", {class: "y", x: left - 7, y: down(value) + 4, "text-anchor": "end"}, shorten(label, 22)));
    }
    for (const {value, label} of points.length > 0 ? xScale.ticks : []) {
      const transform = `translate(${across(value)} ${bottom + 17})` + (slanted ? " rotate(-55)" : "");
      parts.push(svg("path", {class: "rule", d: `M${across(value)} ${top}V${bottom}`}),
        svg("text", {class: "x", transform, "text-anchor": slanted ? "end" : "middle"}, shorten(label, 22)));
    }
    if (points.length === 0) parts.push(svg("text", {x: width / 2, y: (top + bottom) / 2, "text-anchor": "middle"}, "Nothing to draw"));
    shown.forEach((entry, i) => {
      const shapes = entry.series.flatMap(s => shapesOf(entry, s.style, s.points.map(p => drawable(p) ? [across(p[0]), down(p[1])] : null), 2 * i));
      parts.push(entry.group = svg("g", {class: "series " + entry.look, "data-name": entry.name}, ...shapes));
    });
    this.cursor = svg("path", {class: "cursor", d: `M0 ${top}V${bottom}`});
    this.picture.setAttribute("viewBox", `0 0 ${width} ${height}`);
    this.picture.replaceChildren(...parts, svg("path", {class: "base", d: `M${left} ${bottom}H${right}`}), this.cursor);
    this.width = width;
    this.stops = [...new Set(points.map(p => p[0]))].sort((a, b) => a - b).map(x => ({x, at: across(x)}));
    this.show(-1);
  }

  // show reads out every value at one of the stops, the highest first. Any other index hides the read-out.
  show(index) {
    const stop = this.stops[index];
    this.shown = index;
    this.readout.hidden = !stop;
    this.cursor.setAttribute("visibility", stop ? "visible" : "hidden");
    if (!stop) return;
    const values = this.entries.filter(entry => entry.on).flatMap(entry =>
      entry.series.flatMap(s => s.points).filter(([x, y]) => x === stop.x && y !== null).map(([, y]) => ({entry, y})));
    const rows = values.sort((a, b) => b.y - a.y).slice(0, 16).map(({entry, y}) =>
      html("div", {}, swatchOf(entry), entry.name, html("b", {}, writeValue(this.y, y, 4))));
    this.readout.replaceChildren(html("b", {}, writeValue(this.x, stop.x, 3)), ...rows);
    this.cursor.setAttribute("transform", `translate(${stop.at})`);
    this.readout.style.left = "0";
    const room = this.readout.offsetWidth, beside = stop.at < this.width / 2 ? stop.at + 12 : stop.at - 12 - room;
    this.readout.style.left = Math.max(0, Math.min(beside, this.width - room)) + "px";
  }
}
