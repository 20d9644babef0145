// Draws the page, and keeps its views in step.

function drawPage() {
  const earlier = report;
  report = JSON.parse(one("#figures").textContent);
  report.columns.forEach((column, index) => (column.index = index));
  if (view.selected) view.selected = carriedOver(view.selected, earlier.columns);
  prepareScatter();
  prepareTable();
  drawChoices();
  drawPanels("[data-figure]:not([data-figure=trend])");
  for (const link of all("nav a")) link.hidden = !one(link.hash);
}

// A selected design stays on show, even once the front has moved past it.
function carriedOver(design, columns) {
  const valueNamed = ({ name }) => design.values[columns.findIndex((column) => column.name === name)] ?? null;
  return bestDesign(design.key) ?? { key: design.key, id: design.id, values: report.columns.map(valueNamed) };
}

// Everything that depends on the reader's ranges and selection.
function drawChoices() {
  filterTable();
  showSelected();
  drawParallel();
  drawScatter();
  drawPanels("[data-figure=trend]");
}

function select(design) {
  view.selected = design.key === view.selected?.key ? null : design;
  drawChoices();
}

addEventListener("resize", drawParallel);
drawPage();
scrollToSuggested();
