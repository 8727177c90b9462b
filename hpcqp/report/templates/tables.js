"use strict";

const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const byNumber = (a, b) => (a > b) - (a < b);

// A cell without a value gives null, and goes last in either direction.
function sortKey(cell) {
  const value = cell.dataset.value;
  if (value === undefined) return cell.textContent;
  return value === "" ? null : Number(value);
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const compare = heading.classList.contains("number") ? byNumber : byName;
  const keyed = Array.from(body.rows, (row) => [sortKey(row.cells[heading.cellIndex]), row]);
  keyed.sort(([a], [b]) =>
    a === null || b === null ? (a === null) - (b === null) : direction * compare(a, b));
  body.replaceChildren(); // at once: taking rows out one by one is slow in a long table
  for (const [, row] of keyed) body.append(row);
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
}

function filterRows(section) {
  const words = section.querySelector(".filter input").value.toLowerCase().split(/\s+/);
  const rows = Array.from(section.querySelector("tbody").rows);
  for (const row of rows) {
    const text = Array.from(row.cells, (cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every((word) => text.includes(word));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  section.querySelector("output").textContent = `${shown} of ${rows.length} rows`;
}

for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
for (const filter of document.querySelectorAll(".filter")) {
  const section = filter.closest("section");
  filter.hidden = false;
  filter.addEventListener("input", () => filterRows(section));
  filterRows(section);
}
