// Parallel coordinates with brushing. Plotly's own need WebGL, and have no place for an inactive variable.

const TOP = 50, BOTTOM = 270, INACTIVE = 296, HEIGHT = 310, NARROWEST_GAP = 84;

function svgElement(parent, tag, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

// Between a column's values and heights in the picture.
function scaleOf(column) {
  const values = [...report.designs.best, ...report.designs.baselines].map((design) => valueOf(column, design));
  const ends = column.options ? [0, column.options.length - 1] : column.bounds ?? extent(values);
  const [forth, back] = column.isLog ? [Math.log, Math.exp] : [Number, Number];
  const [low, high] = ends[0] < ends[1] ? ends.map(forth) : padded(ends, 1, false);
  const height = (value) =>
    value === null || value === -Infinity
      ? INACTIVE
      : Math.min(BOTTOM + 8, Math.max(TOP - 8, BOTTOM - ((forth(value) - low) / (high - low)) * (BOTTOM - TOP)));
  const value = (y) => (y > INACTIVE - 10 ? -Infinity : back(low + ((BOTTOM - y) / (BOTTOM - TOP)) * (high - low)));
  return { ends, height, value, hasGaps: column.isVariable && values.includes(null) };
}

function drawParallel() {
  const svg = one("#parallel");
  if (!svg) return;
  const isKnown = (column) => column.isVariable || report.designs.best.some((design) => valueOf(column, design) !== null);
  const columns = report.columns.filter((column) => !column.isList && isKnown(column));
  const gap = Math.max(svg.parentNode.clientWidth / columns.length, NARROWEST_GAP);
  const axes = columns.map((column, i) => ({ column, x: (i + 0.5) * gap, ...scaleOf(column) }));
  svg.replaceChildren();
  svg.setAttribute("width", Math.floor(gap * columns.length));
  svg.setAttribute("height", HEIGHT);
  const { best } = report.designs;
  const shade = (design) => SHADES[Math.round(((BOTTOM - axes[0].height(valueOf(columns[0], design))) / (BOTTOM - TOP)) * (SHADES.length - 1))] ?? SHADES[0];
  for (const design of best.filter((design) => !isInRanges(design))) drawLine(svg, axes, design, "out", "none");
  for (const design of best.filter(isInRanges)) drawLine(svg, axes, design, "in", shade(design));
  for (const [name, design] of markedDesigns()) drawLine(svg, axes, design, "marked", colour(name));
  for (const axis of axes) drawAxis(svg, axis, Math.floor(gap / 8));
}

function drawLine(svg, axes, design, kind, stroke) {
  const placed = axes.filter(({ column }) => column.isVariable || valueOf(column, design) !== null);
  const points = placed.map(({ column, x, height }) => `${x},${height(valueOf(column, design))}`).join(" ");
  const line = svgElement(svg, "polyline", { class: `design ${kind}`, points, stroke });
  svgElement(line, "title", {}, hoverLines(design).join("\n"));
  line.onclick = () => select(design);
}

function drawAxis(svg, axis, letters) {
  const { column, x, ends, height } = axis;
  const group = svgElement(svg, "g", { "data-column": column.index, transform: `translate(${x})` });
  const role = column.goal ? `${column.goal}imise` : column.isVariable ? "variable" : "constraint";
  svgElement(group, "line", { y1: TOP, y2: BOTTOM });
  svgElement(group, "text", { class: "name", y: 14, "text-anchor": "middle" }, shorten(column.label, letters));
  svgElement(group, "text", { y: 29, "text-anchor": "middle" }, role);
  const ticks = column.options ? axisOf(column).tickvals : [...new Set(ends)];
  for (const value of axis.hasGaps ? [...ticks, null] : ticks) {
    const text = valueText(column, { values: { [column.index]: value } });
    svgElement(group, "line", { x1: -4, x2: 4, y1: height(value), y2: height(value) });
    svgElement(group, "text", { x: 7, y: height(value) + 4 }, shorten(text, Math.max(letters * 0.6, 9)));
  }
  const range = svgElement(group, "rect", { class: "range", x: -8, width: 16, height: 0 });
  const cover = (y1, y2) => {
    range.setAttribute("y", Math.min(y1, y2));
    range.setAttribute("height", Math.abs(y2 - y1));
  };
  if (view.ranges.has(column.name)) {
    const [low, high] = view.ranges.get(column.name).map(height);
    cover(low + 2, high - 2);
  }
  const track = svgElement(group, "rect", { class: "track", x: -14, width: 28, y: TOP - 10, height: HEIGHT - TOP + 10 });
  svgElement(track, "title", {}, column.label);
  track.onpointerdown = (event) => brush(event, axis, cover);
}

function brush(down, axis, cover) {
  const track = down.target;
  const heightAt = (event) => event.clientY - one("#parallel").getBoundingClientRect().top;
  const start = heightAt(down);
  track.setPointerCapture(down.pointerId);
  track.onpointermove = (event) => cover(start, heightAt(event));
  track.onpointerup = (event) => {
    const [top, bottom] = [start, heightAt(event)].sort((a, b) => a - b);
    // Past the top is open-ended, so that it also holds what a live run finds later.
    const range = [axis.value(bottom), top < TOP ? Infinity : axis.value(top)];
    if (bottom - top < 4) view.ranges.delete(axis.column.name);
    else view.ranges.set(axis.column.name, range);
    drawChoices();
  };
}
