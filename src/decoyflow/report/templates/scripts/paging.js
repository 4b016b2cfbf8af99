// A table that shows one page of many rows. Its page and order are kept in the address.
const PAGE_ROWS = 25;

// A column has a `title` and a `value` for each row, and may have a `format` or a whole `cell`,
// a `kind` that is its class, a `hint`, and `unless`, which leaves it out.
function pagedTable(name, everyColumn) {
  const columns = everyColumn.filter((column) => !column.unless);
  const kind = (column) => column.kind ?? (column.format ? "n" : "");
  const body = make("tbody", {});
  const table = make("table", { id: `${name}-table`, class: "cards" },
    make("thead", {}, make("tr", {}, columns.map((column) => make("th", { class: kind(column) + (column.title.includes(" ") ? "" : " word"), title: column.hint ?? "" }, column.title)))), body);
  const range = make("span", { id: `${name}-range`, role: "status" });
  // A disabled button would lose the focus, so these only say that they are.
  const [previous, next] = ["Previous", "Next"].map((words) => make("button", { id: `${name}-${words.toLowerCase()}`, type: "button" }, words));
  const setting = (key) => Math.trunc(Number(shown.get(`${name}-${key}`))) || 0;
  let given = [], rows = [], page = 0;

  function cell(column, row) {
    const content = column.cell ? column.cell(row) : (column.format ?? String)(column.value(row));
    return make("td", { class: kind(column), "data-name": column.title }, content);
  }

  function draw() {
    const last = Math.max(Math.ceil(rows.length / PAGE_ROWS) - 1, 0);
    page = Math.min(Math.max(setting("page"), 0), last);
    const start = page * PAGE_ROWS, own = rows.slice(start, start + PAGE_ROWS);
    body.replaceChildren(...own.map((row) => make("tr", {}, columns.map((column) => cell(column, row)))));
    range.textContent = own.length ? `${whole(start + 1)}–${whole(start + own.length)} of ${whole(rows.length)}` : "None";
    table.hidden = !own.length;
    previous.hidden = next.hidden = !last;
    previous.setAttribute("aria-disabled", page === 0);
    next.setAttribute("aria-disabled", page === last);
  }

  function show(found) {
    const order = setting("order"), column = columns[Math.abs(order) - 1];
    given = found;
    rows = column ? sortedBy(given, column.value, Math.sign(order)) : given;
    showOrder(table, order);
    draw();
  }

  for (const [button, step] of [[previous, -1], [next, 1]]) {
    button.addEventListener("click", () => {
      if (button.getAttribute("aria-disabled") === "true") return;
      remember({ [`${name}-page`]: page + step });
      draw();
    });
  }
  makeSortable(table, (order) => {
    remember({ [`${name}-order`]: order, [`${name}-page`]: 0 });
    show(given);
  });
  // The buttons come first, so that they stay in place when the rows change.
  const element = make("div", {}, make("div", { class: "controls pager" }, range, previous, next), make("div", { class: "scroll" }, table));
  return { element, show };
}

function tableWith(name, columns, rows) {
  const table = pagedTable(name, columns);
  table.show(rows);
  return table.element;
}

const numbers = (title, table, name, format, more = {}) => ({ title, value: (row) => table[name][row], format, ...more });

const statusColumn = (value) => ({
  title: "Status", kind: "status", value,
  cell: (row) => make("span", { class: `badge ${value(row).startsWith("accepted") ? "good" : "open"}` }, value(row)),
});
