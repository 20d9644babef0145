// The page's shared state, and values as text.

let report; // what page_data.py wrote

// What the reader has chosen, which outlives the updates of a live report.
const view = {
  axes: null,
  hasChosenAxes: false,
  log: false,
  everything: false,
  ranges: new Map(), // by the name of a column
  selected: null,
  sort: null,
};

const HOVER_LINES = 20;
const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

// Plotly reads markup in labels.
const escaped = (text, most = 60) =>
  shorten(text, most).replace(/[&<>$%]/g, (each) => `&#${each.charCodeAt(0)};`);

function numberText(value, digits) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e7)) return value.toExponential(digits - 1).replace(/\.?0+e/, "e");
  if (size >= 10 ** digits) return Math.round(value).toLocaleString("en");
  return value.toLocaleString("en", { maximumSignificantDigits: digits });
}

function valueText(column, design) {
  const value = design.values[column.index];
  if (value === null) return column.isList ? "" : column.isVariable ? "inactive" : "no result";
  if (column.isList) return value.join(" ");
  if (column.options) return column.options[value];
  const error = design.errors?.[column.index];
  return numberText(value, column.digits) + (error == null ? "" : ` ± ${numberText(error, 2)}`);
}

const designName = (design) => (design.id === null ? report.unnumbered : `design ${design.id}`);

function hoverLines(design) {
  const columns = report.columns.filter((column) => !column.isList).slice(0, HOVER_LINES);
  return [designName(design), ...columns.map((column) => `${column.label}: ${valueText(column, design)}`)];
}

function hoverText(design) {
  design.hover ??= hoverLines(design).map((line) => escaped(line)).join("<br>");
  return design.hover;
}

function isInRanges(design) {
  return [...view.ranges].every(([name, [low, high]]) => {
    const value = design.values[columnNamed(name)?.index];
    return value === undefined || (low <= (value ?? -Infinity) && (value ?? -Infinity) <= high);
  });
}

const columnNamed = (name) => report.columns.find((column) => column.name === name);
const objectives = () => report.columns.filter((column) => column.goal);
const bestDesign = (key) => report.designs.best.find((design) => design.key === key);

// The designs that stand out in every figure, each with its name in the style sheet.
function markedDesigns() {
  const marked = report.designs.baselines.map((design) => ["baseline", design]);
  marked.push(["suggested", bestDesign(report.suggested)], ["selected", view.selected]);
  return marked.filter(([, design]) => design);
}
