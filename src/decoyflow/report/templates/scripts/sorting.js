// Tables that are sorted by a click on a heading.
const collator = new Intl.Collator("en", { numeric: true });

// Empty values come last in either direction.
function sortedBy(rows, key, direction) {
  const isEmpty = (value) => value === "" || Number.isNaN(value);
  const keyed = rows.map((row) => [key(row), row]);
  keyed.sort(([a], [b]) => {
    if (isEmpty(a) || isEmpty(b)) return isEmpty(a) - isEmpty(b);
    return direction * (typeof a === "number" ? a - b : collator.compare(a, b));
  });
  return keyed.map(([, row]) => row);
}

// An order is a column's number from 1, negative for falling values; 0 is the rows' own.
function showOrder(table, order) {
  [...table.tHead.rows[0].cells].forEach((heading, column) => {
    if (Math.abs(order) === column + 1) heading.setAttribute("aria-sort", order > 0 ? "ascending" : "descending");
    else heading.removeAttribute("aria-sort");
  });
}

function makeSortable(table, sort) {
  [...table.tHead.rows[0].cells].forEach((heading, column) => {
    heading.append(make("button", { type: "button" }, ...heading.childNodes));
    heading.addEventListener("click", () => {
      sort((column + 1) * (heading.getAttribute("aria-sort") === "ascending" ? -1 : 1));
    });
  });
}

for (const table of document.querySelectorAll("table.sortable")) {
  makeSortable(table, (order) => {
    const key = (row) => {
      const cell = row.cells[Math.abs(order) - 1];
      return "value" in cell.dataset ? parseFloat(cell.dataset.value) : cell.textContent;
    };
    const body = table.tBodies[0];
    sortedBy([...body.rows], key, Math.sign(order)).forEach((row) => body.append(row));
    showOrder(table, order);
  });
}
