// Draws a small circuit from left to right in layers (Sugiyama, Tagawa and Toda 1981), and marks
// its faults.

// Gives each node its layer, and each edge that closes a loop `back`.
function assignLayers(nodes, edges) {
  for (const node of nodes) node.inputs = [];
  for (const edge of edges) nodes[edge.to].inputs.push(edge);
  const visit = (node) => {
    if (node.layer !== undefined) return;
    [node.layer, node.isOpen] = [0, true];
    for (const edge of node.inputs) {
      const from = nodes[edge.from];
      edge.back = from.isOpen || node.kind === "DFF";
      if (edge.back) continue;
      visit(from);
      node.layer = Math.max(node.layer, from.layer + 1);
    }
    node.isOpen = false;
  };
  nodes.forEach(visit);
  const last = Math.max(...nodes.map((node) => node.layer));
  for (const node of nodes) if (node.kind === "output") node.layer = last;
  for (const { from, to } of edges) if (nodes[from].kind === "supply") nodes[from].layer = Math.max(nodes[to].layer - 1, 0);
  return last + 1;
}

// Gives each node its `y`, and each edge its `route` from left to right. The edges of one net
// share a slot in each layer that they cross.
function arrange(nodes, edges, layerCount) {
  const layers = Array.from({ length: layerCount }, () => []);
  const place = (slot) => layers[slot.layer].push(Object.assign(slot, { before: [], after: [] }));
  nodes.forEach(place);
  const slots = new Map();
  for (const edge of edges) {
    const ends = [nodes[edge.from], nodes[edge.to]];
    const [first, last] = edge.back ? [ends[1].layer, ends[0].layer] : [ends[0].layer + 1, ends[1].layer - 1];
    const between = [];
    for (let layer = first; layer <= last; layer++) {
      const key = [edge.from, edge.back, layer, edge.net].join();
      if (!slots.has(key)) place(slots.set(key, { layer, isWire: true }).get(key));
      between.push(slots.get(key));
    }
    edge.route = between;
    const chain = edge.back ? [ends[1], ...between, ends[0]] : [ends[0], ...between, ends[1]];
    chain.slice(1).forEach((slot, at) => (slot.before.push(chain[at]), chain[at].after.push(slot)));
  }
  const size = (slot) => (slot.isWire ? 9 : 46);
  const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
  // Moves each slot as near to `wanted` as the others allow, by pooling those that would overlap.
  const pack = (layer) => {
    const pools = [];
    let offset = 0;
    for (const slot of layer) {
      slot.offset = offset + size(slot) / 2;
      offset += size(slot);
      let pool = { slots: [slot], shift: slot.wanted - slot.offset };
      while (pools.length && pools.at(-1).shift > pool.shift) {
        const slots = pools.pop().slots.concat(pool.slots);
        pool = { slots, shift: mean(slots.map((slot) => slot.wanted - slot.offset)) };
      }
      pools.push(pool);
    }
    for (const pool of pools) for (const slot of pool.slots) slot.y = slot.offset + pool.shift;
  };
  for (const layer of layers) (layer.forEach((slot) => (slot.wanted = 0)), pack(layer));
  for (let sweep = 0; sweep < 12; sweep++) {
    for (const layer of sweep % 2 ? [...layers].reverse() : layers) {
      for (const slot of layer) {
        const neighbours = sweep > 7 ? slot.before.concat(slot.after) : sweep % 2 ? slot.after : slot.before;
        slot.wanted = neighbours.length ? mean(neighbours.map((other) => other.y)) : slot.y;
      }
      pack(layer.sort((a, b) => a.wanted - b.wanted));
    }
  }
  const all = layers.flat();
  const top = Math.min(...all.map((slot) => slot.y)) - 30;
  for (const slot of all) slot.y -= top;
  return Math.max(...all.map((slot) => slot.y)) + 30;
}

// Gives each node and edge the `rows` of the faults on it.
function locate(nodes, edges, rows) {
  const [byNet, byName, branches] = [new Map(), new Map(), new Map()];
  for (const node of nodes) {
    node.rows = [];
    node.nets.forEach((net) => byNet.set(net, node));
    if (!["input", "output", "net", "supply"].includes(node.kind)) byName.set(node.name, node);
  }
  for (const edge of edges) {
    edge.rows = [];
    const { name } = nodes[edge.to];
    branches.set([edge.net, edge.pin === "output" && name === edge.net ? "" : name, edge.pin].join("\n"), edge);
  }
  // A transistor of a gate or cell is named after it.
  const owner = (name) => byName.get(name) ?? (/.[./]/.test(name) ? owner(name.replace(/[./][^./]*$/, "")) : undefined);
  for (const row of rows) {
    const isStem = ["sa0", "sa1", "str", "stf"].includes(row[KIND]) && !row[PIN];
    const place = row[PIN]
      ? branches.get([row[SITE], row[LOAD], row[PIN]].join("\n"))
      : isStem ? byNet.get(row[SITE]) : owner(row[SITE]) ?? byNet.get(row[SITE]);
    (place ?? byNet.get(row[SITE]))?.rows.push(row);
  }
}

function drawing({ nodes, edges }, titles, rows, showOnly) {
  const [BOX, PITCH] = [76, 126];
  const classColumn = titles.indexOf("class");
  const isHarmless = (row) => ["alarm-only", "safe"].includes(row[classColumn]);
  const MARKS = [
    ["escapes", "a fault escapes, or is dangerous", (row) => row[ESCAPE] || row[classColumn] === "dangerous"],
    ["undetected", "a fault is not detected", (row) => ["undetected", "aborted"].includes(row[STATUS]) && !isHarmless(row)],
    ["untestable", "a fault is untestable", (row) => row[STATUS] === "untestable"],
    ["possibly", "a fault is only possibly detected", (row) => row[STATUS] === "possibly"],
  ];
  const layerCount = assignLayers(nodes, edges);
  const height = arrange(nodes, edges, layerCount);
  locate(nodes, edges, rows);
  const used = new Set();
  const mark = (place) => {
    const found = MARKS.find(([, , applies]) => place.rows.some(applies));
    used.add(found);
    return found && colour(found[0]);
  };
  const tip = (heading, place) => {
    const marked = place.rows.filter((row) => MARKS.some(([, , applies]) => applies(row)));
    const lines = marked.map((row) => `${row[FAULT]}: ${row[STATUS]}${row[ESCAPE] ? ", escapes" : ""}`);
    return svg("title", {}, [heading, ...lines.slice(0, 20)].join("\n"));
  };
  const left = (slot) => 30 + slot.layer * PITCH;

  const wires = edges.map((edge) => {
    const [from, to] = [nodes[edge.from], nodes[edge.to]];
    const source = (input) => (input.back ? input.route[0] : input.route.at(-1)) ?? nodes[input.from];
    const order = [...to.inputs].sort((a, b) => source(a).y - source(b).y);
    const end = to.y + ((order.indexOf(edge) + 1) / (order.length + 1) - 0.5) * 30;
    let [x, y] = [left(from) + BOX, from.y];
    let path = `M${x} ${y}`;
    const curveTo = (nextX, nextY, leaving, arriving) => {
      path += `C${x + 25 * leaving} ${y} ${nextX - 25 * arriving} ${nextY} ${nextX} ${nextY}`;
      [x, y] = [nextX, nextY];
    };
    let heading = 1;
    for (const slot of edge.back ? [...edge.route].reverse() : edge.route) {
      const next = edge.back ? -1 : 1;
      curveTo(left(slot) + (edge.back ? BOX : 0), slot.y, heading, next);
      path += `H${(x += next * BOX)}`;
      heading = next;
    }
    curveTo(left(to), end, heading, 1);
    const paint = mark(edge);
    // Branches share their net's line, so only the end of one is marked.
    const line = svg("path", { d: path, class: edge.channel ? "channel" : undefined });
    const dot = paint && svg("circle", { cx: x - 4, cy: y, r: 4.5, fill: paint, class: "marked" });
    return [line, dot && svg("g", { onclick: () => showOnly(edge.rows) }, tip(edge.net, edge), dot)];
  });
  const short = (text) => (text.length > 10 ? "…" + text.slice(-9) : text);
  const boxes = nodes.map((node) => {
    const [x, paint] = [left(node), mark(node)];
    const style = paint && `stroke:${paint};stroke-width:2.5;fill:color-mix(in srgb, ${paint} 22%, var(--paper))`;
    const isGate = !["input", "output", "net", "supply"].includes(node.kind);
    const own = node.rows.concat(node.inputs.flatMap((edge) => edge.rows));
    return svg("g", { onclick: () => showOnly(own), class: paint && "marked" },
      tip(`${node.name} (${node.kind})`, node),
      svg("rect", { x, y: node.y - 17, width: BOX, height: 34, rx: isGate ? 3 : 17, style }),
      svg("text", { x: x + BOX / 2, y: node.y - 2, "text-anchor": "middle" }, short(node.name)),
      svg("text", { x: x + BOX / 2, y: node.y + 11, "text-anchor": "middle", class: "faint" }, short(node.kind)));
  });
  const width = layerCount * PITCH + 10;
  const style = `width:100%;max-width:${width}px;min-width:${width * 0.7}px`;
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}`, style }, wires.map(([line]) => line), boxes, wires.map(([, dot]) => dot));
  const marks = MARKS.filter((entry) => used.has(entry));
  return [
    html("div", { class: "drawing scroll" }, picture),
    legend(marks.map(([name, label]) => [colour(name), label])),
    note(marks.length ? "A box is marked for its output net and its transistors, a dot for one branch. " : "Nothing to mark. ",
      "Click to list the faults there."),
  ];
}

