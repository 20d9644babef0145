// The small figures. An element's data-figure names the function that draws it.

const titled = (text) => ({ title: { text, standoff: 4 } });

const FIGURES = {
  trend(plot, column) {
    const [x] = objectives();
    if (column.isList) return drawLists(plot, column, x);
    const columns = { x, y: column };
    const { best, baselines } = report.designs;
    const traces = [
      markers(best.filter((design) => !isInRanges(design)), columns, "", { color: colour("line"), size: 6 }),
      markers(best.filter(isInRanges), columns, "", { color: colour("front"), size: 6, opacity: 0.8 }),
      ...markTraces(columns, 12),
    ];
    // A small figure has no room for a whole design.
    for (const trace of traces) trace.text = trace.meta.placed().map((design) => `${designName(design)}: ${escaped(valueText(column, design))}`);
    // All the panels share one range, though a conditional variable fills only part of it.
    const range = padded(extent([...best, ...baselines].map((design) => valueOf(x, design))), 0.07, false);
    draw(plot, traces, { xaxis: axisOf(x, { ...titled(escaped(x.label, 36)), range }), yaxis: axisOf(column), shapes: limitLines(column, "y") });
  },

  histogram(plot, column) {
    const { edges, counts } = report.histograms[column.index];
    const lows = edges.slice(0, -1);
    const widths = lows.map((low, i) => 0.92 * (edges[i + 1] - low));
    const traces = Object.entries(counts).map(([name, y]) => ({
      type: "bar",
      x: lows,
      y,
      offset: 0,
      width: widths,
      marker: { color: colour(name) },
      hovertemplate: `%{y} ${name}<extra></extra>`,
    }));
    const range = padded([edges[0], edges.at(-1)], 0.01, column.isLog);
    draw(plot, traces, { barmode: "stack", xaxis: axisOf(column, { range, showgrid: false }), yaxis: axisOf(ORDER, titled("designs")) });
  },

  quality(plot) {
    drawProgress(plot, report.progress.quality, { tickformat: ".0%", hoverformat: ".2%", range: [0, 1.05] });
  },

  best(plot, column) {
    drawProgress(plot, report.progress.best[column.index], {});
  },

  timeline(plot) {
    const { seconds, islands, busy, failures, restarts, pauses } = report.timeline;
    const marks = (rows, name, marker) => ({
      type: "scatter",
      mode: "markers",
      name,
      marker,
      hoverinfo: "text",
      x: rows.map((row) => row[0]),
      y: rows.map((row) => row[1]),
      text: rows.map((row) => escaped(row[2], 100)),
    });
    const heatmap = {
      type: "heatmap",
      x: seconds,
      y: islands,
      z: busy,
      zmin: 0,
      zmax: 1,
      ygap: islands.length <= 32 ? 3 : 0,
      colorscale: [[0, colour("paper")], [1, colour("nondominated")]],
      showscale: false,
      hovertemplate: "island %{y} at %{x:.3g} s: %{z:.0%} busy<extra></extra>",
    };
    const traces = [
      heatmap,
      marks(failures, "failure", { symbol: "x", color: colour("failed"), size: 7 }),
      marks(restarts, "restart", { symbol: "diamond", color: colour("suggested"), size: 12 }),
    ];
    plot.style.height = `${Math.min(90 + 24 * islands.length, 500)}px`;
    draw(plot, traces, {
      showlegend: true,
      legend: { orientation: "h", y: 1, yanchor: "bottom" },
      margin: { l: 44, r: 8, t: 26, b: 40 },
      xaxis: axisOf(ORDER, { ...titled("seconds"), showgrid: false, range: [0, seconds.at(-1) + seconds[0]] }),
      yaxis: axisOf(ORDER, { ...titled("island"), showgrid: false, autorange: "reversed", dtick: islands.length <= 16 ? 1 : null }),
      shapes: pauses.map(([x, text]) => ({
        type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, label: { text, textangle: 0 },
        line: { color: colour("suggested"), dash: "dot" },
      })),
    });
  },
};

function drawProgress(plot, y, yaxis) {
  const trace = { x: report.progress.evaluations, y, mode: y.length > 1 ? "lines" : "markers", line: { color: colour("front") }, hovertemplate: "%{y} after %{x}<extra></extra>" };
  draw(plot, [trace], { hovermode: "x", xaxis: axisOf(ORDER, { ...titled("evaluations"), rangemode: "tozero" }), yaxis: axisOf({}, yaxis) });
}

// Bits or a permutation: a column of cells for each design.
function drawLists(plot, column, objective) {
  const designs = report.designs.best.filter(isInRanges).sort((a, b) => valueOf(objective, a) - valueOf(objective, b));
  const trace = {
    type: "heatmap",
    x: [...designs.keys()],
    z: designs.map((design) => design.values[column.index]),
    transpose: true,
    colorscale: [[0, colour("paper")], [1, colour("front")]],
    showscale: false,
    hovertemplate: "entry %{y} is %{z}<extra></extra>",
  };
  const xaxis = axisOf(ORDER, { ...titled(`designs by rising ${escaped(objective.name, 24)}`), showticklabels: false });
  draw(plot, [trace], { xaxis, yaxis: axisOf(ORDER, titled("entry")) });
}

function drawPanels(selector) {
  for (const plot of all(selector)) FIGURES[plot.dataset.figure](plot, report.columns[plot.dataset.column]);
}
