// Tables that sort and explain their columns. Only one page of a table is ever in the document.
//
// A column has a `title`, a `meaning`, and a function `text` of a row. It may have a `cell` to show
// in place of that, a `key` to sort by, `isNumber`, and a `class`.

// `n9` comes before `n10`, and empty cells come last in either direction.
function sorted(rows, column, isDescending) {
  const natural = (text) => text.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(20, "0"));
  const ofText = (text) => (column.isNumber ? parseFloat(text.replaceAll(",", "")) : text ? natural(text) : NaN);
  const keyed = rows.map((row) => [column.key?.(row) ?? ofText(column.text(row)), row]);
  const [full, empty] = [false, true].map((isEmpty) => keyed.filter(([key]) => Number.isNaN(key) === isEmpty));
  full.sort(([a], [b]) => (a === b ? 0 : a < b === isDescending ? 1 : -1));
  return full.concat(empty).map(([, row]) => row);
}

// Returns the element, whose `show` takes the rows. A view's main table keeps its order and its
// page in the address, and its owner calls `show` when that changes.
function table(columns, { pageSize = 20, isMain, nothing, rowClass }) {
  const own = new URLSearchParams();
  const state = () => (isMain ? here() : own);
  const change = (changes) => (isMain ? go(changed(here(), changes)) : (changed(own, changes), show(given)));
  let [given, order, ordered, page] = [[], null, [], 0];

  const classOf = (column) => [column.class, column.isNumber && "number"].filter(Boolean).join(" ") || undefined;
  const heads = columns.map((column) => {
    // Upward, downward, and then as it came.
    const turns = [column.title, "-" + column.title];
    const onclick = () => change({ sort: turns[turns.indexOf(order) + 1], page: null });
    return html("th", { class: classOf(column) }, column.title && html("button", { title: column.meaning, onclick }, column.title));
  });
  const turn = (label, step) => html("button", { onclick: () => change({ page: page + step > 0 && page + step + 1 }) }, label);
  const [body, count] = [html("tbody"), html("span", { class: "count faint", role: "status" })];
  const [back, forward] = [turn("Previous", -1), turn("Next", 1)];

  function show(rows) {
    const sort = state().get("sort");
    if (rows !== given || sort !== order) {
      const column = columns.find(({ title }) => title && title === sort?.replace(/^-/, ""));
      const isDescending = sort?.[0] === "-";
      [given, order, ordered] = [rows, sort, column ? sorted(rows, column, isDescending) : rows];
      columns.forEach((each, at) => (heads[at].ariaSort = each !== column ? null : isDescending ? "descending" : "ascending"));
    }
    page = Math.max(Math.min((parseInt(state().get("page")) || 1) - 1, Math.ceil(rows.length / pageSize) - 1), 0);
    const [start, end] = [page * pageSize, Math.min((page + 1) * pageSize, rows.length)];
    const cells = (row) => columns.map((column) => html("td", { class: classOf(column) }, (column.cell ?? column.text)(row)));
    body.replaceChildren(...ordered.slice(start, end).map((row) => html("tr", { class: rowClass?.(row) }, cells(row))));
    count.textContent = !rows.length ? nothing : isMain || rows.length > pageSize ? `${grouped(start + 1)} to ${grouped(end)} of ${grouped(rows.length)}` : "";
    [back.disabled, forward.disabled] = [start === 0, end === rows.length];
    back.hidden = forward.hidden = rows.length <= pageSize;
  }
  const explained = columns.filter((column) => column.meaning);
  const element = html("div", { class: "table" },
    html("div", { class: "scroll" }, html("table", {}, html("thead", {}, html("tr", {}, heads)), body)),
    html("div", { class: "below" },
      folded("What the columns mean", terms(explained.map((column) => [column.title, column.meaning]))),
      html("div", { class: "controls" }, count, back, forward)));
  return Object.assign(element, { show });
}

// A table whose rows never change.
function fixedTable(columns, rows, pageSize) {
  const element = table(columns, { pageSize });
  element.show(rows);
  return element;
}

