// A map of the design's modules. Each one's area is its number of faults.

const MAP = { width: 1100, height: 320, heading: 19 };
const MAP_PAINTS = { bad: "var(--bad)", doubt: "var(--doubt-1)", good: "var(--good)" };

// Each node has its `counts` by outcome, with those of its `children`. The faults that are directly
// in a module with children make one more child, which `isRest`.
function moduleTree({ modules, outcomes }) {
  const nodes = new Map();
  const nodeAt = (path) => {
    if (!nodes.has(path)) {
      const cut = path.lastIndexOf("/");
      const parent = path ? nodeAt(path.slice(0, Math.max(cut, 0))) : null;
      nodes.set(path, { path, name: path.slice(cut + 1) || "the design", parent, children: [], counts: outcomes.map(() => 0) });
      parent?.children.push(nodes.get(path));
    }
    return nodes.get(path);
  };
  for (const { name, counts } of modules) {
    for (let node = nodeAt(name); node; node = node.parent) counts.forEach((count, at) => (node.counts[at] += count));
  }
  for (const { name, counts } of modules) {
    const parent = nodes.get(name);
    if (parent.children.length) parent.children.push({ path: name, name: "the rest", parent, children: [], counts, isRest: true });
  }
  const measure = (node) => {
    const ofTone = (tone) => sum(node.counts.filter((_, at) => outcomes[at].tone === tone));
    Object.assign(node, { total: sum(node.counts), bad: ofTone("bad"), missing: ofTone("bad") + ofTone("doubt") });
    node.children.forEach(measure);
    node.children.sort((a, b) => b.total - a.total);
  };
  measure(nodeAt(""));
  return nodes;
}

// Gives each of `nodes`, largest first, a part of the rectangle that is as square as it can be
// (Bruls, Huizing and van Wijk 2000).
function squarified(nodes, [x, y, width, height]) {
  const [scale, placed] = [(width * height) / sum(nodes.map((node) => node.total)), []];
  for (let start = 0; start < nodes.length; ) {
    const side = Math.min(width, height);
    const worst = (area, end) => Math.max((nodes[start].total * scale * side ** 2) / area ** 2, area ** 2 / (nodes[end].total * scale * side ** 2));
    let [end, area] = [start, nodes[start].total * scale];
    while (end + 1 < nodes.length && worst(area + nodes[end + 1].total * scale, end + 1) <= worst(area, end)) area += nodes[++end].total * scale;
    const [thickness, isColumn] = [area / side, width >= height];
    for (let offset = 0; start <= end; start++) {
      const length = (nodes[start].total * scale) / thickness;
      placed.push([nodes[start], isColumn ? [x, y + offset, thickness, length] : [x + offset, y, length, thickness]]);
      offset += length;
    }
    [x, y, width, height] = isColumn ? [x + thickness, y, width - thickness, height] : [x, y + thickness, width, height - thickness];
  }
  return placed;
}

const choicesOf = (node) => ({ module: node.path, filter: [node.missing > 0 && `verdict:${ATTENTION}`, node.isRest && `directly in:${node.path}`] });
const missingShare = (node) => (100 * node.missing) / node.total;

function tiles(parent, rectangle, chosen) {
  return squarified(parent.children, rectangle).map(([node, [x, y, width, height]]) => {
    if (width * height < 9) return [];
    const isOpen = node.children.length > 0 && width > 90 && height > 3 * MAP.heading;
    const paint = MAP_PAINTS[node.bad ? "bad" : node.missing ? "doubt" : "good"];
    const place = [["left", x, MAP.width], ["top", y, MAP.height], ["width", width, MAP.width], ["height", height, MAP.height]];
    const style = place.map(([side, part, whole]) => `${side}:${(100 * part) / whole}%;`).join("") +
      `background:${isOpen ? "var(--shade)" : tint(paint, 14 + 0.7 * missingShare(node))}`;
    const title = `${node.isRest ? "directly in " : ""}${node.path || "the top"}: ${grouped(node.missing)} of ${counted(node.total, "fault")} need attention`;
    const label = width > 30 && height > 16 && [html("b", {}, node.name), " ", html("span", {}, `${grouped(node.missing)} of ${grouped(node.total)}`)];
    const attributes = { style, title, "aria-label": title, class: [isOpen && "open", node === chosen && "chosen"].filter(Boolean).join(" ") };
    return [
      link(inJob(choicesOf(node)), attributes, label),
      isOpen && tiles(node, [x + 3, y + MAP.heading, width - 6, height - MAP.heading - 3], chosen),
    ];
  });
}

// The reasons that --why gave for a module's faults.
function reasonsIn(node, { columns, rows }) {
  const [column, counts] = [columns.findIndex(({ title }) => title === "why"), new Map()];
  for (const row of column < 0 ? [] : rows) {
    if (row.cells[column] && isWithin(row.module, node.path)) counts.set(row.cells[column], (counts.get(row.cells[column]) ?? 0) + 1);
  }
  const entries = [...counts].sort((a, b) => b[1] - a[1]);
  return entries.length > 0 && html("p", { class: "reasons" }, "Why faults here were not detected: ",
    entries.map(([why, count], at) => [at > 0 && ", ", toFaults({ module: node.path, filter: `why:${why}` }, `${grouped(count)} ${why}`)]));
}

// For a table of groups of faults, each with `counts` by outcome.
function countColumns(outcomes) {
  const ofOutcome = ({ name, meaning, count }, at) =>
    count > 0 && { title: name, meaning, isNumber: true, text: ({ counts }) => grouped(counts[at]) };
  return [
    { title: "faults", meaning: "all that it has", isNumber: true, text: ({ counts }) => grouped(sum(counts)) },
    ...outcomes.map(ofOutcome).filter(Boolean),
    { title: "", text: () => "", cell: ({ counts }) => bar(outcomes.map(({ paint }, at) => [paint, counts[at]])) },
  ];
}

function moduleTable(faults) {
  const all = [...moduleTree(faults).values()].filter((node) => node.parent).sort((a, b) => b.missing - a.missing);
  const columns = [
    { title: "module", meaning: "an instance, with those inside it", class: "name", text: (node) => node.path, cell: (node) => toFaults(choicesOf(node), node.path) },
    { title: ATTENTION, meaning: "the share of its faults that are red or amber", isNumber: true, text: (node) => percentage(missingShare(node)) },
    ...countColumns(faults.outcomes),
  ];
  return fixedTable(columns, all);
}

function moduleMap(faults) {
  const nodes = moduleTree(faults);
  const [trail, map, inside] = [html("p", { class: "trail" }), html("div", { class: "map" }), html("div", { id: "module" })];
  let shown;
  followAddress((address) => {
    const chosen = nodes.get(address.get("module") ?? "") ?? nodes.get("");
    if (chosen === shown) return;
    const hadFocus = [map, trail].some((part) => part.contains(document.activeElement));
    const steps = [];
    for (let node = (shown = chosen); node; node = node.parent) {
      steps.unshift(node.parent && " / ", node === chosen ? html("b", {}, node.name) : link(inJob({ module: node.path }), {}, node.name));
    }
    refill(trail, steps);
    refill(map, tiles(chosen.children.length ? chosen : chosen.parent, [0, 0, MAP.width, MAP.height], chosen));
    refill(inside, chosen.parent && shares(faults.outcomes, chosen.counts, { module: chosen.path }), reasonsIn(chosen, faults));
    if (hadFocus) (map.querySelector(".chosen") ?? map.firstChild)?.focus({ preventScroll: true });
  });
  const named = (tone) => faults.outcomes.filter((outcome) => outcome.tone === tone && outcome.count).map(({ name }) => name).join(" or ");
  const marks = ["bad", "doubt"].filter(named).map((tone) => [MAP_PAINTS[tone], `some faults: ${named(tone)}`]);
  return [
    trail, map,
    legend([...marks, [MAP_PAINTS.good, "none needs attention"]]),
    note("Area is the number of faults, and a deeper colour is a larger share that needs attention. Click a module to list those."),
    inside,
    folded(`All ${counted(nodes.size - 1, "module")} as a table`, moduleTable(faults)),
  ];
}

