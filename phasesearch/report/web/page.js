// Switches between the views, and makes each table of excitations one to copy or download.

const MOST_ROWS_SHOWN = 512;

function rowOf(line, tag) {
  const row = document.createElement("tr");
  for (const text of line.split(",")) row.append(Object.assign(document.createElement(tag), { textContent: text }));
  return row;
}

// Shows a sheet's CSV text as a table. That is put off until its view is chosen, as a page may hold many.
function layOut(sheet) {
  const source = sheet.querySelector("pre");
  if (source.hidden) return;
  const [heading, ...lines] = source.textContent.trim().split("\n");
  const table = document.createElement("table");
  table.createTHead().append(rowOf(heading.replaceAll("_", "_\u200b"), "th"));
  table.createTBody().append(...lines.slice(0, MOST_ROWS_SHOWN).map((line) => rowOf(line, "td")));
  const box = Object.assign(document.createElement("div"), { className: "scroll", tabIndex: 0 });
  box.append(table);
  const textContent = `${lines.length} rows` + (lines.length > MOST_ROWS_SHOWN ? `, of which the first ${MOST_ROWS_SHOWN} are shown. Copy and Download give them all.` : ".");
  sheet.append(box, Object.assign(document.createElement("p"), { className: "hint", textContent }));
  source.hidden = true;
}

// With tabs between its cells, a table pastes into a spreadsheet as one.
async function copy(text, button) {
  const tabbed = text.replaceAll(",", "\t");
  let isCopied = true;
  try {
    await navigator.clipboard.writeText(tabbed);
  } catch {
    const area = document.body.appendChild(Object.assign(document.createElement("textarea"), { value: tabbed }));
    area.select();
    isCopied = document.execCommand("copy");
    area.remove();
  }
  button.textContent = isCopied ? "Copied" : "Not copied";
  setTimeout(() => (button.textContent = "Copy"), 1500);
}

function download(text, name) {
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

for (const sheet of document.querySelectorAll(".sheet")) {
  const text = sheet.querySelector("pre").textContent;
  sheet.querySelector("[data-do=copy]").onclick = (event) => copy(text, event.target);
  sheet.querySelector("[data-do=download]").onclick = () => download(text, sheet.dataset.file);
}

const plots = [...document.querySelectorAll("figure")].map((figure) => new Plot(figure));
const switches = [...document.querySelectorAll("nav button")];

function drawAll() {
  plots.forEach((plot) => plot.draw());
}

function choose(chosen) {
  switches.forEach((button, index) => button.setAttribute("aria-pressed", index === chosen));
  for (const part of document.querySelectorAll("[data-view]")) part.hidden = Number(part.dataset.view) !== chosen;
  document.querySelectorAll(".view:not([hidden]) .sheet").forEach(layOut);
  drawAll();
}

switches.forEach((button, index) => (button.onclick = () => choose(index)));
matchMedia("print").addEventListener("change", drawAll);
choose(0);
