// The table of the front, and the selected design beside the suggested one.

function prepareTable() {
  const table = one("#designs");
  if (!table) return;
  for (const heading of table.tHead.rows[0].cells) {
    heading.onclick = () => {
      const isAgain = view.sort?.text === heading.textContent;
      view.sort = { text: heading.textContent, sign: isAgain ? -view.sort.sign : 1 };
      sortTable(table);
    };
    heading.onkeydown = (event) => event.key === "Enter" && heading.click();
  }
  for (const row of table.tBodies[0].rows) row.onclick = () => select(bestDesign(+row.dataset.key));
  one("#clear").onclick = () => {
    view.ranges.clear();
    drawChoices();
  };
  if (view.sort) sortTable(table);
}

function sortTable(table) {
  const headings = [...table.tHead.rows[0].cells];
  const at = headings.findIndex((heading) => heading.textContent === view.sort.text);
  if (at < 0) return;
  for (const heading of headings) heading.ariaSort = null;
  headings[at].ariaSort = view.sort.sign > 0 ? "ascending" : "descending";
  const rows = [...table.tBodies[0].rows];
  table.tBodies[0].append(...rows.sort((a, b) => view.sort.sign * compareCells(a.cells[at], b.cells[at])));
}

function compareCells(a, b) {
  const [first, second] = [a.dataset.value, b.dataset.value];
  if (first && second) return first - second;
  return !first - !second || a.textContent.localeCompare(b.textContent);
}

function filterTable() {
  if (!one("#designs")) return;
  const { best } = report.designs;
  const kept = best.filter(isInRanges).map((design) => design.key);
  const keys = new Set(kept);
  for (const row of all("#designs tbody tr")) {
    row.hidden = !keys.has(+row.dataset.key);
    row.ariaSelected = +row.dataset.key === view.selected?.key;
  }
  const ranges = [...view.ranges].map(([name, range]) => rangeText(columnNamed(name), range)).filter(Boolean);
  one("#count").textContent = ranges.length
    ? `${kept.length} of ${best.length} designs have ${ranges.join(" and ")}.`
    : `${best.length} designs. Click a heading to sort, or a row to select it.`;
  one("#clear").hidden = !view.ranges.size;
}

function rangeText(column, [low, high]) {
  if (!column) return "";
  if (high === -Infinity) return `${column.name} inactive`;
  if (column.options) return `${column.name} ${column.options.filter((_, i) => low <= i && i <= high).join(" or ")}`;
  const [from, to] = [low, high].map((value) => Number.isFinite(value) && numberText(value, column.digits));
  return `${column.label} ${[from && `from ${from}`, to && `up to ${to}`].filter(Boolean).join(" ") || "of any value"}`;
}

function showSelected() {
  for (const cell of all("#suggested .selected")) {
    cell.hidden = !view.selected;
    if (!view.selected) continue;
    if (cell.tagName === "TH") cell.lastChild.textContent = designName(view.selected);
    else cell.textContent = selectedText(cell.parentNode.dataset.label);
  }
}

// The table has more columns than the figures, but only for the front.
function selectedText(label) {
  const column = report.columns.find((each) => each.label === label);
  if (column) return valueText(column, view.selected);
  const at = all("#designs th").findLastIndex((heading) => heading.textContent === label);
  return one('#designs [aria-selected="true"]')?.cells[at]?.textContent ?? "";
}

function scrollToSuggested() {
  const row = one("#designs .suggested");
  if (row) one("#designs-scroll").scrollTop = row.offsetTop - one("#designs-scroll").clientHeight / 2;
}
