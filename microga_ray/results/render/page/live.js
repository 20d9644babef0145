// For `microga-ray watch`: asks for the report again, and keeps the reader's place in it.

const POLL_MS = 2000;
let version = one("#live").dataset.version;
let isDragging = false;
addEventListener("pointerdown", () => (isDragging = true), true);
for (const ending of ["pointerup", "pointercancel", "pointermove"]) {
  addEventListener(ending, (event) => (isDragging = event.buttons > 0), true);
}

function replaceContent(html) {
  const plots = all(".plot");
  const places = all(".scroll, .wide").map(({ id, scrollTop, scrollLeft }) => [id, scrollLeft, scrollTop]);
  const { scrollX, scrollY } = window;
  one("main").innerHTML = html;
  // The old figures know their zoom and their hidden traces.
  for (const plot of plots) {
    const place = document.getElementById(plot.id);
    if (place) place.replaceWith(plot);
    else Plotly.purge(plot);
  }
  drawPage();
  for (const [id, left, top] of places) document.getElementById(id)?.scrollTo(left, top);
  scrollTo(scrollX, scrollY);
}

const isMenuOpen = () => CSS.supports("selector(:open)") && one("select:open");

function showStatus(text, isStale) {
  one("#live").textContent = text;
  one("#live").classList.toggle("stale", isStale);
}

async function update() {
  const response = await fetch("content", { headers: { "If-None-Match": version } }).catch(() => null);
  if (!response) return showStatus("Not updating: microga-ray watch has ended", true);
  const text = await response.text();
  if (response.status >= 400) return showStatus(`Not updating: ${text}`, true);
  showStatus(`Live, as of ${new Date().toLocaleTimeString()}`, false);
  if (!response.ok || isDragging || isMenuOpen()) return;
  version = response.headers.get("ETag");
  replaceContent(text);
}

function poll() {
  (document.hidden ? Promise.resolve() : update()).finally(() => setTimeout(poll, POLL_MS));
}

setTimeout(poll, POLL_MS);
