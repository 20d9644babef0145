// The main figure: the front, with everything else that was tried behind it.

const BEHIND = ["disallowed", "infeasible", "dominated", "nondominated", "failed"];

function defaultAxes() {
  const [first, second, third] = objectives().map((column) => column.name);
  const isPlaced = report.designs.best.some((design) => design.values[0] !== null);
  if (!report.hasFront) return { x: isPlaced && report.tightest !== first ? first : "", y: report.tightest, colour: null, z: null };
  return second ? { x: first, y: second, colour: third ?? null, z: null } : { x: "", y: first, colour: null, z: null };
}

function prepareScatter() {
  // A live run may begin without a front, so the defaults follow it until the reader chooses.
  if (!view.hasChosenAxes) view.axes = defaultAxes();
  const columns = [...report.columns.filter((column) => !column.isList), ORDER];
  for (const menu of all("[data-axis]")) {
    const axis = menu.dataset.axis;
    const choices = axis === "x" || axis === "y" ? columns : [{ name: null, label: "none" }, ...columns];
    menu.replaceChildren(...choices.map((column) => new Option(shorten(column.name || column.label, 40))));
    menu.selectedIndex = Math.max(0, choices.findIndex((column) => column.name === view.axes[axis]));
    view.axes[axis] = choices[menu.selectedIndex].name;
    menu.onchange = () => {
      view.hasChosenAxes = true;
      view.axes[axis] = choices[menu.selectedIndex].name;
      drawScatter();
    };
  }
  for (const box of all("[data-switch]")) {
    box.checked = view[box.dataset.switch];
    box.onchange = () => {
      view[box.dataset.switch] = box.checked;
      drawScatter();
    };
  }
}

const chosenColumn = (axis) => (view.axes[axis] === "" ? ORDER : columnNamed(view.axes[axis]));

function drawScatter() {
  const plot = one("#scatter");
  if (!plot) return;
  const columns = Object.fromEntries(["x", "y", "z"].map((axis) => [axis, chosenColumn(axis)]).filter(([, column]) => column));
  const traces = [
    ...trueFrontTraces(columns),
    ...BEHIND.map((name) => {
      const marker = { color: colour(name), size: name === "failed" ? 7 : 6, opacity: 0.65, symbol: name === "failed" ? "x" : "circle" };
      return markers(report.designs[name].filter(isInRanges), columns, name, marker);
    }),
    ...frontTraces(columns),
    ...markTraces(columns, 17),
  ];
  const axes = Object.fromEntries(Object.entries(columns).map(([axis, column]) => [`${axis}axis`, scatterAxis(column)]));
  const layout = columns.z
    ? { scene: { ...axes, aspectmode: "cube", camera: { eye: { x: 1.7, y: 1.35, z: 0.7 } } }, dragmode: "turntable", margin: { l: 0, r: 0, t: 26, b: 0 } }
    : { ...axes, shapes: ["x", "y"].flatMap((axis) => limitLines(columns[axis], axis)), margin: { l: 56, r: 10, t: 28, b: 44 } };
  draw(plot, traces, {
    ...layout,
    showlegend: true,
    // Below the figure, where the toolbar cannot cover it.
    legend: { orientation: "h", traceorder: "reversed", x: 0, yref: "container", y: 0, yanchor: "bottom", uirevision: 1 },
    uirevision: JSON.stringify([view.axes, view.log, view.everything]),
  }, true);
}

// An output's axis shows the front and its surroundings, since a first sample may lie far off.
function scatterAxis(column) {
  const goal = { min: " (lower is better)", max: " (higher is better)" }[column.goal] ?? "";
  const title = { text: escaped(column.label) + (view.axes.z === null ? goal : ""), standoff: 8, font: { size: 13, color: colour("ink") } };
  if (column.isVariable || column === ORDER) return axisOf(column, { title });
  const valuesOf = (designs) => designs.map((design) => valueOf(column, design));
  const { best, baselines, dominated, infeasible } = report.designs;
  const near = valuesOf([...best, ...baselines]);
  if (best.length < 5 || !report.hasFront) near.push(...nearestHalf(valuesOf(dominated.length ? dominated : infeasible), near[0]));
  if (!report.hasFront) near.push(...column.limit);
  const ends = extent(near) ?? [0, 1];
  const isLog = view.log && ends[0] > 0;
  const axis = axisOf(column, { title, type: isLog ? "log" : "linear" });
  if (view.everything) return axis;
  const [tight, wide] = [0.05, column.goal ? 0.2 : 0.05].map((margin) => padded(ends, margin, isLog));
  return { ...axis, range: column.goal === "max" ? [wide[0], tight[1]] : [tight[0], wide[1]] };
}

function nearestHalf(values, centre) {
  return values.sort((a, b) => Math.abs(a - centre) - Math.abs(b - centre)).slice(0, Math.ceil(values.length / 2));
}

function frontTraces(columns) {
  const kept = report.designs.best.filter(isInRanges);
  const rest = report.designs.best.filter((design) => !isInRanges(design));
  const name = report.hasFront ? "front" : "least violating";
  const marker = { color: colour(report.hasFront ? "front" : "failed"), size: 9, line: { color: "white", width: 0.7 } };
  const front = markers(kept, columns, name, marker);
  const shown = front.meta.placed();
  if (chosenColumn("colour")) Object.assign(front.marker, colouring(chosenColumn("colour"), shown));
  for (const [axis, column] of Object.entries(columns)) {
    const array = shown.map((design) => design.errors?.[column.index] ?? null);
    if (array.some(Boolean)) front[`error_${axis}`] = { array, color: colour("nondominated"), thickness: 1.2, width: 0 };
  }
  return [markers(rest, columns, "outside the ranges", { color: colour("dominated"), size: 7, symbol: "circle-open" }), front];
}

function colouring(column, designs) {
  const [cmin, cmax] = extent(report.designs.best.map((design) => valueOf(column, design))) ?? [0, 1];
  const { tickvals, ticktext } = axisOf(column);
  const title = { text: escaped(column.label, 40), side: "right" };
  return {
    color: designs.map((design) => valueOf(column, design) ?? colour("dominated")),
    colorscale: "Viridis",
    cmin,
    cmax,
    colorbar: { title, tickvals, ticktext, thickness: 10, outlinewidth: 0, exponentformat: "e" },
  };
}

function trueFrontTraces(columns) {
  if (!objectives().every((column) => Object.values(columns).includes(column))) return [];
  if (!Object.values(columns).every((column) => column.goal)) return [];
  const designs = report.trueFront.map((values) => ({ values, hover: "" }));
  return [markers(designs, columns, "true front", { color: colour("ink"), size: 2.5 }, { hoverinfo: "skip" })];
}
