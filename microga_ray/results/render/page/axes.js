// What the Plotly figures have in common.

const TOOLS = [["zoom2d", "pan2d", "resetScale2d", "toImage"]];
const SHADES = ["#12296b", "#2158d0", "#5b8def", "#8fb8f2"];
const MOST_TICKS = 12;

// The number of an evaluation can stand on an axis like a column.
const ORDER = { name: "", label: "evaluation", limit: [] };
const valueOf = (column, design) => (column === ORDER ? design.id : design.values[column.index]);

function extent(values) {
  const known = values.filter((value) => value !== null);
  return known.length ? [Math.min(...known), Math.max(...known)] : null;
}

// Plotly's range of an axis, with a share of it as a margin on either side.
function padded(ends, margin, isLog) {
  const [low, high] = isLog ? ends.map(Math.log10) : ends;
  const room = margin * (high - low || Math.abs(low) || 1);
  return [low - room, high + room];
}

function axisOf(column, more = {}) {
  const axis = { gridcolor: "#edf0f5", zeroline: false, automargin: true, exponentformat: column === ORDER ? "SI" : "e" };
  if (column.options) {
    const every = Math.ceil(column.options.length / MOST_TICKS);
    axis.tickvals = [...column.options.keys()].filter((index) => index % every === 0);
    axis.ticktext = axis.tickvals.map((index) => escaped(column.options[index], 14));
    axis.range = [-0.5, column.options.length - 0.5];
  } else if (column.bounds) {
    axis.type = column.isLog ? "log" : "linear";
    axis.range = padded(column.bounds, 0.06, column.isLog);
  }
  return { ...axis, ...more };
}

// Dashed lines where a column has its bounds or limits.
function limitLines(column, axis) {
  const other = axis === "x" ? "y" : "x";
  return (column.bounds ?? column.limit).filter((value) => value !== null).map((value) => ({
    type: "line",
    layer: "between",
    line: { color: colour(column.bounds ? "dominated" : "failed"), width: 1, dash: "dot" },
    [`${axis}0`]: value,
    [`${axis}1`]: value,
    [`${other}ref`]: "paper",
    [`${other}0`]: 0,
    [`${other}1`]: 1,
  }));
}

// `columns` says which one goes on each of Plotly's axes.
function markers(designs, columns, name, marker, more = {}) {
  const trace = { type: columns.z ? "scatter3d" : "scatter", mode: "markers", name, hoverinfo: "text" };
  const placed = designs.filter((design) =>
    Object.values(columns).every((column) => valueOf(column, design) !== null));
  for (const [axis, column] of Object.entries(columns)) {
    trace[axis] = placed.map((design) => valueOf(column, design));
  }
  const size = marker.size * (columns.z ? 0.55 : 1);
  return { ...trace, marker: { ...marker, size }, text: placed.map(hoverText), meta: { placed: () => placed }, ...more };
}

function markTraces(columns, size) {
  const symbols = { baseline: "diamond", suggested: "circle-open", selected: "square-open" };
  return markedDesigns().map(([name, design], index) => {
    const isOpen = name !== "baseline";
    const marker = { symbol: symbols[name], color: colour(name), size: size * (isOpen ? 1 : 0.75), line: { width: isOpen ? 3 : 0 } };
    return markers([design], columns, name, marker, { legendgroup: name, showlegend: isOpen || index === 0 });
  });
}

function draw(plot, traces, layout, hasTools = false) {
  const usual = {
    font: { family: "system-ui, sans-serif", size: 12, color: colour("soft") },
    margin: { l: 44, r: 8, t: 8, b: 36 },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: colour("dominated"), align: "left", font: { color: colour("ink") } },
    showlegend: false,
    dragmode: hasTools ? "zoom" : false,
    uirevision: 1,
  };
  const config = {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false,
    displayModeBar: hasTools && "hover",
    modeBarButtons: layout.scene ? [["resetCameraLastSave3d", "toImage"]] : TOOLS,
  };
  const isNew = !plot.data;
  Plotly.react(plot, traces.filter((trace) => trace.x.length), { ...usual, ...layout }, config);
  if (!isNew) return;
  plot.on("plotly_click", ({ points: [point] }) => {
    const design = point.data.meta?.placed()[point.pointNumber];
    // A 3D scene repeats its click on each redraw, so this only ever selects.
    if (design && design.key !== view.selected?.key) setTimeout(() => select(design));
  });
}
