// The list of a campaign's jobs, and the view of one job.

const data = (id) => JSON.parse(document.getElementById(id)?.textContent ?? "null");
const campaign = data("campaign");
const answer = (holds) => (holds === null ? "undecided" : holds ? "yes" : "no");
// Messages quote names in backticks.
const withCode = (text) => text.split("`").map((part, at) => (at % 2 ? html("code", {}, part) : part));

function overview() {
  const holder = html("div", { class: "scroll", id: "jobs" });
  const jobs = [...campaign.jobs];
  jobs.sort((a, b) => (a.status === "pass") - (b.status === "pass"));
  const numbers = ["faults", "detected", "coverage", "escapes", "diagnostic coverage"].map((title) => [title, "number"]);
  const columns = ["job", "status", "command", ...numbers, "", campaign.comparison ? ["worse", "number"] : "", ""];
  const row = (job) => [
    html("a", { href: `#job=${encodeURIComponent(job.name)}` }, job.name),
    badge(job.status),
    job.command,
    ...job.figures,
    job.coverage !== null && bar([[colour("detected"), job.coverage]]),
    job.worse ? html("b", { class: "bad" }, grouped(job.worse)) : job.worse,
    html("span", { class: job.status === "pass" ? "faint" : undefined }, withCode(job.reasons.join("; "))),
  ];
  const show = (text) => {
    const matches = jobs.filter((job) => `${job.name} ${job.status} ${job.command}`.toLowerCase().includes(text.toLowerCase()));
    holder.replaceChildren(table(columns, matches.slice(0, 1000).map(row)));
    if (matches.length > 1000) holder.append(note(`and ${grouped(matches.length - 1000)} more: search to see them`));
  };
  show("");
  const search = html("input", { type: "search", placeholder: "Search jobs", "aria-label": "Search jobs", oninput: () => show(search.value) });
  return [
    html("h1", {}, campaign.title, " ", badge(campaign.status)),
    html("p", {}, campaign.tally),
    campaign.comparison && html("p", {}, campaign.comparison),
    campaign.dropped?.length > 0 && note("Only in the baseline: ", campaign.dropped.join(", ")),
    html("div", { class: "controls" }, search),
    holder,
  ];
}

function tiles(result) {
  const tile = (label, value, isBad) => html("div", { class: "tile" }, html("b", { class: isBad ? "bad" : undefined }, value), label);
  const isProperty = ([key]) => /^(self_|fault_|code_|no_false_|tolerant$)/.test(key);
  const counts = Object.entries(result.faults ?? {}).filter(([key, count]) => count > 0 && key !== "detected");
  return html("div", { class: "tiles" },
    Object.entries(result).filter(isProperty).map(([key, holds]) => tile(key.replaceAll("_", "-"), answer(holds), holds === false)),
    result.faults && tile("coverage", percentage(result.coverage)),
    typeof result.diagnostic_coverage === "number" &&
      tile("diagnostic coverage", `${percentage(result.worst_diagnostic_coverage)} to ${percentage(result.diagnostic_coverage)}`),
    result.valid === false && tile("valid run", "no", true),
    result.test_coverage > result.coverage && tile("test coverage", percentage(result.test_coverage)),
    counts.map(([key, count]) => tile(key === "total" ? "faults" : key, grouped(count), key === "escapes")),
    result.vectors > 0 && tile(result.alternating ? "pairs" : "vectors", grouped(result.vectors)));
}

function breakdown(title, groups) {
  const keys = ["total", ...STATUSES, "escapes"].filter((key) => groups.some((group) => group[key] > 0));
  const row = (group) => [
    group.name,
    ...keys.map((key) => grouped(group[key])),
    percentage((100 * group.detected) / group.total),
    bar(STATUSES.map((status) => [colour(status), (100 * group[status]) / group.total])),
  ];
  return [
    html("div", { class: "scroll tall" }, table([[title, "mono"], ...[...keys, "coverage"].map((key) => [key, "number"]), ""], groups.map(row))),
    legend(STATUSES.filter((status) => keys.includes(status)).map((status) => [colour(status), status])),
  ];
}

function modules(list) {
  const left = ({ faults }) => faults.total - faults.detected - faults.untestable;
  const worst = new Set([...list].sort((a, b) => left(b) - left(a)).slice(0, 300));
  const shown = list.filter((module) => worst.has(module));
  return [
    breakdown("module", shown.map(({ path, faults }) => ({ name: path, ...faults }))),
    shown.length < list.length && note(`The ${shown.length} of ${grouped(list.length)} with the most faults left.`),
  ];
}

function theorems(list) {
  const finding = (theorem) =>
    theorem.holds !== false ? ""
    : theorem.applies ? html("b", { class: "bad" }, "applies, and does not hold")
    : theorem.applies_as_printed ? html("b", { class: "bad" }, "counterexample to the printed statement")
    : "";
  const verdict = (holds) => (holds === null ? "–" : answer(holds));
  const row = (theorem) => [
    theorem.id, verdict(theorem.applies_as_printed), verdict(theorem.applies), verdict(theorem.holds),
    [finding(theorem), theorem.witness ? html("div", {}, withCode(theorem.witness)) : theorem.needs && html("span", { class: "faint" }, "needs ", theorem.needs)],
  ];
  const show = (some) => html("div", { class: "scroll" }, table(["theorem", "applies as printed", "applies", "holds", "witness"], some.map(row)));
  const isRelevant = (theorem) => theorem.applies_as_printed !== false || theorem.applies !== false;
  const [relevant, others] = [true, false].map((wanted) => list.filter((theorem) => isRelevant(theorem) === wanted));
  return [
    relevant.length > 0 && show(relevant),
    others.length > 0 && html("details", {}, html("summary", {}, `${others.length} that do not apply`), show(others)),
  ];
}

function changes({ worse, better, added, removed }) {
  const rows = (list, word) => list.first.map((change) => [change.fault, word(), change.before || "new", change.after]);
  const all = [...rows(worse, () => html("b", { class: "bad" }, "worse")), ...rows(better, () => "better")];
  return [
    html("p", {}, `${counted(worse.count, "fault")} worse, ${grouped(better.count)} better, ${grouped(added)} added, ${grouped(removed)} removed.`),
    all.length > 0 && html("div", { class: "scroll tall" }, table([["fault", "mono"], "change", "was", "is"], all)),
    all.length < worse.count + better.count && note("The rest are in changes.csv."),
  ];
}

function jobView(job) {
  const { result, digest } = job;
  const [titles, ...rows] = parseCsv(job.table ?? "");
  const [faults, showOnly] = titles ? faultTable(titles, rows) : [];
  const isPartial = digest && rows.length < digest.rows;
  return [
    campaign && html("a", { href: "#" }, "← ", campaign.title),
    html("h1", {}, job.name, " ", badge(job.status)),
    job.line && note(html("code", {}, job.line)),
    job.reasons?.map((reason) => html("p", { class: job.status === "pass" ? "faint" : "bad" }, withCode(reason))),
    tiles(result),
    job.changes && section("changes", "Changes from the baseline", changes(job.changes)),
    digest?.rows > 0 && [
      result.vectors > 0 && section("curves", "Coverage", curves(digest.models, result.vectors, result.alternating ? "pair" : "vector")),
      section("models", "By model", breakdown("model", digest.models)),
      result.modules?.length > 0 && section("modules", "By module", modules(result.modules)),
    ],
    job.drawing?.nodes.length > 0 && section("circuit", "Circuit", drawing(job.drawing, titles, rows, showOnly),
      rows.length < digest.notable && note("Only the faults in the table below are marked.")),
    result.theorems?.length > 0 && section("theorems", "Theorems", theorems(result.theorems)),
    faults && section("faults", "Faults",
      isPartial && note(`Too many for one page. Here are ${grouped(rows.length)} of the ${grouped(digest.notable)} that are not detected, escape or are dangerous; `,
        job.file ? ["all are in ", html("a", { href: job.file.split("/").map(encodeURIComponent).join("/") }, job.file), "."] : "--faults-csv writes all."),
      faults),
    (job.text || job.messages) && section("output", "Output", [job.text, job.messages].map((text) => text && html("pre", {}, text))),
  ];
}

function route() {
  const name = new URLSearchParams(location.hash.slice(1)).get("job");
  const at = campaign ? campaign.jobs.findIndex((job) => job.name === name) : 0;
  const view = at < 0 ? overview() : jobView({ ...campaign?.jobs[at], ...data(`job-${at}`) });
  document.querySelector("main").replaceChildren(html("div", {}, view));
  scrollTo(0, 0);
}
addEventListener("hashchange", route);
route();
