"use strict";
// Names reach the page only through textContent.
const PAGE_ROWS = 25;
const collator = new Intl.Collator("en", { numeric: true });

// Empty values come last in either direction.
function byKey(key, direction) {
  return (first, second) => {
    const a = key(first), b = key(second);
    if (a === null || b === null) return (a === null) - (b === null);
    return direction * (typeof a === "number" ? a - b : collator.compare(a, b));
  };
}

function makeSortable(table, sort) {
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.type = "button";
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      const rising = heading.getAttribute("aria-sort") !== "ascending";
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
      sort(column, rising ? 1 : -1);
    });
  });
}

function cellValue(cell) {
  const value = cell.dataset.value;
  if (value === undefined) return cell.textContent;
  return value === "" ? null : Number(value);
}

for (const table of document.querySelectorAll("table.sortable")) {
  makeSortable(table, (column, direction) => {
    const body = table.tBodies[0];
    const rows = [...body.rows].sort(byKey((row) => cellValue(row.cells[column]), direction));
    rows.forEach((row) => body.append(row));
  });
}

function showProteins(table) {
  const element = (id) => document.getElementById(id);
  const whole = (number) => number.toLocaleString("en");
  const formats = [
    (ids) => ids.replaceAll(";", "; "),
    String, whole, whole, whole,
    (share) => `${(100 * share).toFixed(1)}%`,
    (q) => (q > 0 && q < 1e-4 ? q.toExponential(1) : q.toPrecision(2)),
    String,
  ];
  const all = JSON.parse(element("protein-rows").textContent).map((cells) => {
    const [accepted, tag] = cells.splice(7);
    const status = accepted ? "accepted" : "not accepted";
    cells.push(tag === "entrapment" ? tag : [status, tag].filter(Boolean).join(", "));
    return { cells, accepted, text: `${cells[0]} ${cells[1]} ${tag}`.toLowerCase() };
  });
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    heading.hidden = all.every(({ cells }) => cells[column] === null || cells[column] === "");
  });
  let page = 0;

  function draw() {
    const words = element("search").value.toLowerCase().split(/\s+/);
    const found = all.filter((row) => words.every((word) => row.text.includes(word)));
    const rows = element("accepted-only").checked ? found.filter((row) => row.accepted) : found;
    const start = page * PAGE_ROWS, end = Math.min(start + PAGE_ROWS, rows.length);
    table.tBodies[0].replaceChildren();
    for (const { cells, accepted } of rows.slice(start, end)) {
      const line = table.tBodies[0].insertRow();
      line.className = accepted ? "" : "quiet";
      cells.forEach((value, column) => {
        const cell = line.insertCell();
        cell.className = column < 2 ? "name" : headings[column].className;
        cell.hidden = headings[column].hidden;
        cell.textContent = value === null ? "–" : formats[column](value);
      });
    }
    const range = rows.length ? `${whole(start + 1)}–${whole(end)} of ${whole(rows.length)}` : "None";
    const others = found.length - rows.length;
    element("found").textContent = range + (others ? ` (${whole(others)} more not accepted)` : "");
    element("previous").disabled = page === 0;
    element("next").disabled = end >= rows.length;
  }

  function turnTo(number) {
    page = number;
    draw();
  }

  makeSortable(table, (column, direction) => {
    all.sort(byKey((row) => row.cells[column], direction));
    turnTo(0);
  });
  element("search").addEventListener("input", () => turnTo(0));
  element("accepted-only").addEventListener("change", () => turnTo(0));
  element("previous").addEventListener("click", () => turnTo(page - 1));
  element("next").addEventListener("click", () => turnTo(page + 1));
  draw();
}

const proteinTable = document.getElementById("protein-table");
if (proteinTable) showProteins(proteinTable);
