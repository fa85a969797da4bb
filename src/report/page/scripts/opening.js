// The top of a job's view: the verdict, the figures with their warnings, and the witnesses.

// The symbols say what the colours do.
const SYMBOLS = { good: "✓", plain: "•", doubt: "!", bad: "✗" };

function banner(tone, headline, reasons, words = withCode) {
  const sentence = (reason) => (typeof reason === "string" ? words(capitalized(reason)) : reason);
  return html("div", { class: `banner ${tone}` },
    html("span", { class: "symbol", "aria-hidden": true }, SYMBOLS[tone]),
    html("div", {}, html("h2", {}, sentence(headline)), reasons.filter(Boolean).map((reason) => html("p", {}, sentence(reason)))));
}

// Shows the first few, and folds the others.
const firstOf = (elements, few, noun) =>
  elements.length <= few + 1 ? elements : [elements.slice(0, few), folded(`${elements.length - few} more ${noun}`, elements.slice(few))];

const warningList = (warnings, words) =>
  html("div", { class: "warnings" }, firstOf(warnings.map((text) => html("p", { class: "warning" }, words(capitalized(text)))), 4, "warnings"));

// Neighbours that share warnings share a frame, with those warnings beside them. Any further ones
// get a frame within it, so that each shows once.
function figureList(figures, words) {
  const groups = [];
  for (const figure of figures) {
    const last = groups.at(-1);
    const shared = figure.warnings.filter((text) => last?.shared.includes(text));
    if (shared.length) Object.assign(last, { shared, members: [...last.members, figure] });
    else groups.push({ shared: figure.warnings, members: [figure] });
  }
  const tile = ({ label, value, tone, meaning }) => html("div", { class: "tile", title: meaning }, html("b", { class: tone }, value), label);
  return groups.map(({ shared, members }) => {
    if (!shared.length) return members.map(tile);
    const inner = members.map((figure) => ({ ...figure, warnings: figure.warnings.filter((text) => !shared.includes(text)) }));
    return html("div", { class: "undermined" }, figureList(inner, words), warningList(shared, words));
  });
}

const witness = ({ tone, headline, lines }, words) =>
  html("div", { class: `witness ${tone}` }, html("p", {}, words(capitalized(headline))),
    lines.length > 0 && terms(lines.map(([label, text]) => [label, words(text)])));

// How the faults divide. `counts` go by outcome, and each leads to its faults among those of `choices`.
function shares(outcomes, counts, choices = {}) {
  const entry = (outcome, at) => {
    const text = [swatch(outcome.paint), html("b", {}, grouped(counts[at])), " ", outcome.name];
    return counts[at] ? toFaults({ ...choices, filter: `verdict:${outcome.name}` }, text) : html("span", { class: "faint" }, text);
  };
  // That no fault is dangerous is news, and that none is aborted is not.
  const isShown = (outcome, at) => counts[at] > 0 || (outcome.tone === "bad" && outcome.name !== "escapes");
  return html("div", { class: "shares" },
    bar(outcomes.map((outcome, at) => [outcome.paint, counts[at]])),
    html("ul", {}, outcomes.map((outcome, at) => isShown(outcome, at) && html("li", {}, entry(outcome, at), html("small", {}, outcome.meaning)))));
}

function reportTable({ id, title, columns, rows, is_leading }, words) {
  const column = ([title, meaning], at) => {
    const text = (row) => row.cells[at];
    const choices = (row) => Object.fromEntries(row.link.map(([key]) => [key, new URLSearchParams(row.link).getAll(key)]));
    const cell = (row) => (at > 0 ? words(text(row)) : row.link.length ? toFaults(choices(row), text(row)) : text(row));
    const isShort = rows.every((row) => text(row).length < 25);
    return { title, meaning, text, cell, class: isShort ? "whole" : "prose", isNumber: at > 0 && rows.every((row) => /^([\d.,%]| to )*$/.test(text(row))) };
  };
  const used = columns.map(column).filter(({ text }) => rows.some(text));
  return rows.length > 0 && section(id, title, fixedTable(used, rows, is_leading ? 8 : 20));
}

// `words` turns a message into elements.
function opening({ opening, text }, faults, words) {
  const { tone, verdict, reasons, figures, warnings, notes, witnesses, tables } = opening;
  const [hasSet, singles] = [opening.failing_set.length > 0, faults && shares(faults.outcomes, faults.outcomes.map(({ count }) => count))];
  return html("div", { id: "opening" },
    banner(tone, verdict, reasons, words),
    html("div", { class: "figures" }, figureList(figures, words)),
    warnings.length > 0 && warningList(warnings, words),
    firstOf(notes.map((text) => note("Note: ", words(text))), 2, "notes"),
    opening.shows_text && text && html("pre", {}, text),
    // Green counts of single faults must not stand before a failure of several.
    !hasSet && singles,
    tables.filter((each) => each.is_leading).map((each) => reportTable(each, words)),
    firstOf(witnesses.map((each) => witness(each, words)), witnesses[0]?.lines.length > 3 ? 1 : 4, "failures"),
    hasSet && singles && [html("h2", {}, "Each fault alone"), singles]);
}

