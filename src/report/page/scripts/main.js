// The list of a campaign's jobs, and the view of one job.

const data = (id) => JSON.parse(document.getElementById(id)?.textContent ?? "null");
const campaign = data("campaign");

// How a job stands against the plan: its place in the list, its tone and its words.
function standing({ status, own_status }) {
  if (status !== "pass") return status === "undecided" ? [1, "doubt", status] : [0, "bad", status];
  return own_status === "pass" ? [3, "good", status] : [2, "plain", `${own_status === "fail" ? "fails" : own_status}, as expected`];
}

function jobList() {
  const toJob = (job, choices, text) => link(changed(new URLSearchParams(), { job: job.name, ...choices }), {}, text);
  const figure = (title, at, meaning) => ({ title, meaning, isNumber: true, text: (job) => job.figures[at] ?? "" });
  const reason = (job) => [
    job.reasons.map((text) => html("div", { class: "bad" }, withCode(capitalized(text)))),
    html("div", {}, html("b", { class: job.tone }, SYMBOLS[job.tone]), " ", withCode(capitalized(job.verdict)),
      job.warnings > 0 && html("span", { class: "doubt whole" }, ` (${counted(job.warnings, "warning")})`)),
  ];
  const columns = [
    { title: "job", meaning: "its name in the plan", class: "job", text: (job) => job.name, cell: (job) => toJob(job, {}, job.name) },
    { title: "status", meaning: "how it stands against the plan's expectations and the baseline",
      text: (job) => job.status, key: (job) => standing(job)[0], cell: (job) => badge(...standing(job).slice(1)) },
    { title: "worse", meaning: "faults that lost their detection since the baseline, or began to escape or to be dangerous", isNumber: true,
      text: (job) => job.worse?.toString() ?? "",
      cell: (job) => (job.worse ? toJob(job, { filter: "change:worse" }, badge("worse", grouped(job.worse))) : job.worse) },
    { title: "reason", meaning: "what the plan or the baseline objects to, and what the job itself found", class: "reason",
      text: (job) => [...job.reasons, job.verdict].join(" "), cell: reason },
    { title: "command", meaning: "what it runs", text: (job) => job.command },
    figure("faults", 0, "how many it has graded"),
    figure("coverage", 1, "detected faults as a share of all, where the job grades or generates tests"),
    figure("diagnostic coverage", 2, "faults that the alarm catches among those that corrupt an output, from the worst case to what was observed"),
  ];
  const jobs = campaign.jobs.toSorted((a, b) => standing(a)[0] - standing(b)[0]);
  const list = table(columns.filter(({ text }) => jobs.some(text)), { isMain: true, pageSize: 100, nothing: "no job matches" });
  followAddress((address) => {
    const fits = matcher(address.get("search"));
    list.show(jobs.filter((job) => fits(job.name, standing(job)[2], job.command, job.verdict)));
  });
  const expected = jobs.filter((job) => standing(job)[0] === 2).length;
  const [tone, word] = { pass: ["good", "The campaign passes"], undecided: ["doubt", "The campaign is undecided"] }[campaign.status] ?? ["bad", "The campaign fails"];
  return [
    html("h1", {}, campaign.title),
    banner(tone, word, [
      campaign.tally + (expected ? `. Of those that pass, the plan expects ${grouped(expected)} to fail or be undecided` : ""),
      campaign.comparison,
      campaign.dropped?.length > 0 && `Only in the baseline: ${campaign.dropped.join(", ")}`,
    ]),
    html("div", { id: "jobs" }, html("div", { class: "controls" }, searchBox("Search jobs", "Part of a name or status, or a pattern with *")), list),
  ];
}

// What the campaign makes of a job, unless that goes without saying.
function planBanner(job) {
  const [rank, tone, word] = standing(job);
  if (rank === 2) return banner(tone, `This job ${word.replace(/^undecided/, "is undecided")} by the plan`, []);
  const worse = job.worse > 0 && toFaults({ filter: "change:worse" }, `List the ${counted(job.worse, "fault")} that got worse`);
  const headline = { error: "Error", timeout: "Timeout" }[word] ?? "This job does not meet the plan or the baseline";
  return job.reasons.length > 0 && banner(tone, headline, [...job.reasons, worse]);
}

async function readChanges(changes) {
  const rows = await unpacked(changes?.rows ?? []);
  return rows.map(([fault, before, after], at) => ({ fault, before, after, word: at < changes.worse ? "worse" : "better" }));
}

function changeTable({ worse, better, added, removed }, rows) {
  const columns = [
    { title: "fault", meaning: "its name", class: "name", text: (row) => row.fault, cell: (row) => toFaults({ fault: row.fault }, row.fault) },
    { title: "change", meaning: "worse if it is no longer detected, or newly escapes or is dangerous", text: (row) => row.word, cell: (row) => changeBadge(row.word) },
    { title: "was", meaning: "its verdict in the baseline", text: (row) => row.before },
    { title: "is", meaning: "its verdict in this run", text: (row) => row.after },
  ];
  return [
    html("p", {}, `${counted(worse, "fault")} worse, ${grouped(better)} better, ${grouped(added)} added, ${grouped(removed)} removed.`),
    rows.length > 0 && fixedTable(columns, rows, 10),
    rows.length < worse + better && note(`The other ${grouped(worse + better - rows.length)} are in changes.csv.`),
  ];
}

function modelTable({ models, outcomes }) {
  const name = { title: "model", meaning: "the fault model", text: (model) => model.name, cell: ({ name }) => toFaults({ filter: `model:${name}` }, name) };
  return fixedTable([name, ...countColumns(outcomes)], models);
}

// Returns a function that builds the view, once its data is unpacked.
async function jobView(job) {
  const changes = await readChanges(job.changes);
  const faults = job.faults && !job.opening.is_void && (await readFaults(job.faults, changes, job.opening.failing_set));
  const isFault = (name) => faults && name.includes("/") && faults.rows.some((row) => row.fault === name);
  const words = (text) => withCode(text, (name, code) => (isFault(name) ? toFaults({ fault: name }, code) : code));
  const { tables, vectors } = job.opening;
  const [hasModules, isDrawn] = [job.faults?.modules.some(({ name }) => name), job.faults?.drawing?.nodes.length > 0];
  return () => {
    const sections = [
      job.changes && section("changes", "Changes from the baseline", changeTable(job.changes, changes)),
      faults && [
        hasModules && !isDrawn && section("modules", "Modules", moduleMap(faults)),
        isDrawn && section("circuit", "Circuit", drawing(faults)),
        section("faults", "Faults", faultTable(faults, job.file)),
        hasModules && isDrawn && section("modules", "Modules", moduleTable(faults)),
      ],
      tables.filter((each) => !each.is_leading).map((each) => reportTable(each, words)),
      faults && vectors?.[0] > 0 && section("curves", "Coverage curve", curves(faults.models, ...vectors)),
      faults && faults.models.length > 1 && section("models", "By model", modelTable(faults)),
    ].flat().filter(Boolean);
    const jump = (each) => html("button", { onclick: () => each.scrollIntoView() }, each.firstChild.textContent);
    return [
      html("header", {},
        html("h1", {}, campaign && [link("#", {}, campaign.title), " / "], job.name),
        sections.length > 1 && html("nav", { "aria-label": "Sections" }, sections.map(jump))),
      campaign && planBanner(job),
      (job.text || !campaign || job.own_status === "fail") && opening(job, faults, words),
      sections,
      html("section", { id: "output" }, folded("What the command printed", [job.line, job.text, job.messages].map((text) => text && html("pre", {}, text)))),
    ];
  };
}

// The address that is shown, and the position of its job, or -1 for the list.
let [shownHash, opened] = [];

async function route() {
  if (location.hash === shownHash) return;
  shownHash = location.hash;
  const address = here();
  const at = campaign ? campaign.jobs.findIndex((job) => job.name === address.get("job")) : 0;
  if (at === opened) return followers.forEach((update) => update(address));
  [opened, followers] = [at, []];
  const build = at < 0 ? jobList : await jobView({ ...campaign?.jobs[at], ...data(`job-${at}`) });
  if (at !== opened) return;
  followers = [];
  refill(document.querySelector("main"), build());
  document.title = [campaign?.jobs[at]?.name, campaign?.title ?? document.title].filter(Boolean).join(" · ");
  const target = ["fault", "search", "filter", "at", "module"].some((key) => address.has(key)) && document.getElementById("faults");
  scrollTo(0, target ? target.offsetTop : 0);
}
addEventListener("hashchange", route);
route();
