// A job's faults: unpacking them, their table, and the one that is chosen.

const ATTENTION = "needs attention";
const isWorse = (row) => row.change?.word === "worse";
const needsAttention = (row) => isWorse(row) || row.isInSet || ["bad", "doubt"].includes(row.outcome.tone);
const isWithin = (module, path) => !path || module === path || module.startsWith(path + "/");

async function unpacked(chunks) {
  const unpack = ({ data }) => {
    const binary = atob(data);
    const bytes = new Uint8Array(binary.length).map((_, at) => binary.charCodeAt(at));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  };
  return (await Promise.all(chunks.map(unpack))).flat();
}

// The digest with its rows, worst first. Each outcome gets its `paint`, and how many of its faults
// are `absent` from the page.
async function readFaults(digest, changes, failingSet) {
  const [packed, rows, shades] = [await unpacked(digest.rows), [], {}];
  const changed = new Map(changes.map((change) => [change.fault, change]));
  for (const outcome of digest.outcomes) {
    shades[outcome.tone] = (shades[outcome.tone] ?? 0) + (outcome.count > 0);
    outcome.paint = `var(--${outcome.tone}-${shades[outcome.tone]}, var(--${outcome.tone}))`;
    const own = packed.slice(rows.length, rows.length + outcome.count);
    outcome.absent = outcome.count - own.length;
    for (const [fault, model, module, cells, place] of own) {
      rows.push({ fault, outcome, model: digest.models[model].name, module: digest.modules[module].name, cells, place,
        change: changed.get(fault), isInSet: failingSet.includes(fault) });
    }
  }
  const isFirst = (row) => isWorse(row) || row.isInSet;
  return { ...digest, rows: rows.filter(isFirst).concat(rows.filter((row) => !isFirst(row))) };
}

const changeBadge = (word) => word && badge(word === "worse" ? "worse" : "good", word);

function faultColumns({ columns, outcomes, rows }) {
  const further = columns.map(({ title, meaning, is_number }, at) =>
    ({ title, meaning, isNumber: is_number, class: "mono", text: (row) => row.cells[at] }));
  const meanings = outcomes.filter(({ count }) => count).map(({ name, meaning }) => `${name}: ${meaning}`);
  const all = [
    { title: "fault", meaning: "its name, which every command accepts", class: "name", text: (row) => row.fault,
      cell: (row) => link(changed(here(), { fault: row.fault }), { reveals: "fault" }, row.fault) },
    { title: "verdict", meaning: meanings.join("\n"), class: "whole", text: (row) => row.outcome.name, key: (row) => outcomes.indexOf(row.outcome),
      cell: ({ outcome }) => html("span", { title: outcome.meaning }, swatch(outcome.paint), outcome.name) },
    { title: "with others", meaning: "it is one of the faults that fail together; the verdict is of it alone",
      text: (row) => (row.isInSet ? "fails" : ""), cell: (row) => row.isInSet && badge("bad", "fails") },
    { title: "change", meaning: "how it differs from the baseline", text: (row) => row.change?.word ?? "", cell: (row) => changeBadge(row.change?.word) },
    { title: "was", meaning: "its verdict in the baseline", text: (row) => row.change?.before ?? "" },
    ...further,
  ];
  return all.filter(({ text }, at) => at < 2 || rows.some(text));
}

// A filter is `COLUMN:VALUE`. A bus's name stands for its bits too.
function filterBy(filter, columns) {
  const [, title, value] = filter.match(/^([^:]*):?(.*)$/s);
  if (title === "verdict" && value === ATTENTION) return needsAttention;
  if (title === "directly in") return (row) => row.module === value;
  const text = title === "model" ? (row) => row.model : columns.find((column) => column.title === title)?.text;
  return (row) => text?.(row) === value || text?.(row).startsWith(value + "[");
}

function filterMenu({ outcomes, models, rows }, columns) {
  const values = ({ title, text }) => [...new Set(rows.map(text))].filter(Boolean).map((value) => `${title}:${value}`);
  const filters = [
    `verdict:${ATTENTION}`,
    ...outcomes.filter(({ count }) => count).map(({ name }) => `verdict:${name}`),
    ...columns.filter(({ title }) => ["change", "why", "proof", "outcome", "fmeda", "note"].includes(title)).flatMap(values),
    ...(models.length > 1 ? models.map(({ name }) => `model:${name}`) : []),
  ];
  const onchange = () => go(changed(here(), { filter: menu.value, page: null, fault: null }));
  const menu = html("select", { "aria-label": "Filter", onchange },
    html("option", { value: "" }, "any verdict"),
    filters.map((value) => html("option", { value }, value.replace("verdict:", "").replace(":", ": "))));
  // Each choice that the menu cannot show is a link that undoes it.
  const chips = html("span", { class: "chips" });
  followAddress((address) => {
    const active = address.getAll("filter");
    menu.value = active.find((filter) => filters.includes(filter)) ?? "";
    const chip = (label, changes) => link(changed(here(), { ...changes, page: null }), { title: "Remove this filter" }, label, " ×");
    refill(chips,
      address.has("module") && chip(`in ${address.get("module")}`, { module: null }),
      address.has("at") && chip(`at ${address.get("at")}`, { at: null }),
      active.filter((filter) => filter !== menu.value)
        .map((filter) => chip(filter.replace(/:$/, ":the top").replace(":", " "), { filter: active.filter((other) => other !== filter) })));
  });
  return [menu, chips];
}

function faultCard(row, columns, { inputs }) {
  const facts = columns.slice(2).filter(({ text }) => text(row));
  const hasVector = facts.some(({ title }) => /^test$|_vector$/.test(title)) && inputs.length > 0;
  return html("div", { class: `witness ${row.outcome.tone}` },
    link(changed(here(), { fault: null }), { class: "close" }, "Close"),
    html("p", {}, html("code", {}, row.fault), " ", html("b", {}, row.outcome.name), ": ", row.outcome.meaning),
    terms([
      ...(row.module ? [["module", link(inJob({ module: row.module }), { reveals: "modules" }, row.module)]] : []),
      ...facts.map(({ title, text, meaning }) => [title, [html("code", {}, text(row)), " ", html("span", { class: "faint" }, meaning)]]),
      ...(hasVector ? [["inputs in order", inputs.join(", ")]] : []),
    ]));
}

// `file` is the fault CSV, if the page knows of one.
function faultTable(faults, file) {
  const { outcomes, rows } = faults;
  const absent = outcomes.filter((outcome) => outcome.absent);
  const nothing = absent.length ? "none matches among the faults that this page holds" : "no fault matches";
  const columns = faultColumns(faults);
  const rowClass = (row) => [isWorse(row) && "worse", row.fault === here().get("fault") && "chosen"].filter(Boolean).join(" ");
  const [list, card] = [table(columns, { isMain: true, nothing, rowClass }), html("div", { id: "fault" })];
  let [query, matches] = [null, []];
  followAddress((address) => {
    const [search, module, at, fault] = ["search", "module", "at", "fault"].map((key) => address.get(key));
    const next = JSON.stringify([search, module, at, address.getAll("filter")]);
    if (next !== query) {
      const [fits, filters] = [matcher(search), address.getAll("filter").map((filter) => filterBy(filter, columns))];
      const passes = (row) => isWithin(row.module, module) && (!at || row.at === at) && filters.every((filter) => filter(row)) && fits(row.fault);
      [query, matches] = [next, rows.filter(passes)];
    }
    const hadFocus = list.querySelector("tbody").contains(document.activeElement);
    list.show(matches);
    if (hadFocus) list.querySelector(".chosen a")?.focus({ preventScroll: true });
    const chosen = fault && rows.find((row) => row.fault === fault);
    refill(card, chosen ? faultCard(chosen, columns, faults) : fault && note("This page has no fault ", html("code", {}, fault), "."));
  });
  const source = file ? ["All are in ", html("a", { href: file.split("/").map(encodeURIComponent).join("/") }, file), "."] : "--faults-csv writes all.";
  return [
    absent.length > 0 && html("p", { class: "warning" },
      `This page has room for ${counted(rows.length, "fault")}. Its counts are of all, but the table and the drawing lack: `,
      absent.map((outcome) => `${grouped(outcome.absent)} of ${grouped(outcome.count)} ${outcome.name}`).join(", "), ". ", source),
    html("div", { class: "controls" }, searchBox("Search faults", "Part of a name, or a pattern: alu/*/sa0"), filterMenu(faults, columns)),
    card, list,
  ];
}

