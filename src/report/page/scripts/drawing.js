// Draws a small circuit, and marks the faults that need attention.

const [BOX, PITCH] = [76, 126];
const left = (slot) => 30 + slot.layer * PITCH;
const isGate = (node) => !["input", "output", "net", "supply"].includes(node.kind);

// Gives each node and edge the `rows` of the faults on it, and each row the name of the node that it is `at`.
function locate(nodes, edges, rows) {
  const [byNet, byName, branches, pins] = [new Map(), new Map(), new Map(), new Map()];
  for (const node of nodes) {
    node.rows = [];
    node.nets.forEach((net) => byNet.set(net, node));
    if (isGate(node)) byName.set(node.name, node);
  }
  for (const edge of edges) {
    edge.rows = [];
    const { name, kind } = nodes[edge.to];
    branches.set([edge.net, edge.pin === "output" && name === edge.net ? "" : name, edge.pin].join("\n"), edge);
    // As --sites pins names it.
    pins.set(kind === "output" ? name : `${name}/${edge.pin.replace(/^\d+$/, kind === "DFF" ? "D" : "I$&")}`, edge);
  }
  // A pin or a transistor is named after its gate or cell, or after the net that this drives.
  const owner = (name) => byName.get(name) ?? byNet.get(name) ?? (/.[./]/.test(name) ? owner(name.replace(/[./][^./]*$/, "")) : undefined);
  for (const row of rows) {
    const [kind, site, load, pin] = row.place;
    const isStem = ["sa0", "sa1", "str", "stf"].includes(kind);
    const line = pin ? branches.get([site, load, pin].join("\n")) : undefined;
    const place = line ?? (isStem ? byNet.get(site) ?? pins.get(site) : undefined) ?? owner(site);
    place?.rows.push(row);
    row.at = place?.name ?? nodes[place?.to]?.name;
  }
}

// The path of an edge, and where it ends.
function wire(nodes, edge) {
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
  return [path, x, y];
}

// Left and right follow a wire, and up and down stay in the layer.
function neighbour(nodes, edges, node, key) {
  const nearest = (some) => some.sort((a, b) => Math.abs(a.y - node.y) - Math.abs(b.y - node.y))[0];
  const inLayer = (layer) => nodes.filter((other) => other.layer === layer);
  const forward = edges.filter((edge) => !edge.back);
  const across = (own, far, step) =>
    nearest(forward.filter((edge) => nodes[edge[own]] === node).map((edge) => nodes[edge[far]])) ?? nearest(inLayer(node.layer + step));
  return {
    ArrowLeft: () => across("to", "from", -1),
    ArrowRight: () => across("from", "to", 1),
    ArrowUp: () => nearest(inLayer(node.layer).filter((other) => other.y < node.y)),
    ArrowDown: () => nearest(inLayer(node.layer).filter((other) => other.y > node.y)),
  }[key]?.();
}

function markOf(row) {
  if (isWorse(row)) return ["got worse", "var(--worse)"];
  return row.isInSet ? ["fails together with others", "var(--bad)"] : [row.outcome.name, row.outcome.paint];
}

function drawing({ drawing: { nodes, edges }, rows }) {
  const layerCount = assignLayers(nodes, edges);
  const height = arrange(nodes, edges, layerCount);
  locate(nodes, edges, rows);
  const marks = new Map();
  // The rows come worst first.
  const mark = (place) => {
    const row = place.rows.find(needsAttention);
    if (!row) return undefined;
    const [label, paint] = markOf(row);
    marks.set(label, paint);
    return paint;
  };
  const tip = (heading, own) => {
    const lines = own.filter(needsAttention).map((row) => `${row.fault}: ${markOf(row)[0]}`);
    return svg("title", {}, [heading, ...lines.slice(0, 20)].join("\n"));
  };
  const list = (node) => {
    go(inJob({ at: node.name }));
    document.querySelector("#faults tbody").scrollIntoView({ block: "nearest" });
  };

  const wires = edges.map((edge) => {
    const [[path, x, y], paint] = [wire(nodes, edge), mark(edge)];
    // Branches share their net's line, so only the end of one is marked.
    const dot = paint && svg("circle", { cx: x - 4, cy: y, r: 4.5, fill: paint, onclick: () => list(nodes[edge.to]) }, tip(edge.net, edge.rows));
    return [svg("path", { d: path, class: edge.channel ? "channel" : undefined }), dot];
  });
  // Capitals are wider, so fewer fit a box.
  const short = (text, most = /[A-Z]{5}/.test(text) ? 8 : 10) => (text.length > most ? "…" + text.slice(1 - most) : text);
  for (const node of nodes) {
    const [x, paint] = [left(node), mark(node)];
    const style = paint && `stroke:${paint};stroke-width:2.5;fill:${tint(paint, 22)}`;
    const onkeydown = (event) => {
      if (event.altKey || !/^(Arrow.*|Enter| )$/.test(event.key)) return;
      event.preventDefault();
      if (event.key.startsWith("Arrow")) neighbour(nodes, edges, node, event.key)?.box.focus();
      else list(node);
    };
    node.box = svg("g", { role: "button", class: paint && "marked", onclick: () => list(node), onkeydown },
      tip(`${node.name} (${node.kind})`, node.rows.concat(node.inputs.flatMap((edge) => edge.rows))),
      svg("rect", { x, y: node.y - 17, width: BOX, height: 34, rx: isGate(node) ? 3 : 17, style }),
      svg("text", { x: x + BOX / 2, y: node.y - 2, "text-anchor": "middle" }, short(node.name)),
      svg("text", { x: x + BOX / 2, y: node.y + 11, "text-anchor": "middle", class: "faint" }, short(node.kind)));
  }
  // Tab enters the drawing at one box, and the next Tab leaves it.
  const enterAt = (entry) => nodes.forEach((node) => (node.box.tabIndex = node === entry ? 0 : -1));
  nodes.forEach((node) => (node.box.onfocus = () => enterAt(node)));
  enterAt(nodes.find((node) => node.name === rows[0]?.at) ?? nodes[0]);
  followAddress((address) => {
    const at = address.has("fault") ? rows.find((row) => row.fault === address.get("fault"))?.at : address.get("at");
    for (const node of nodes) node.box.classList.toggle("chosen", node.name === at);
  });

  const width = layerCount * PITCH + 10;
  const style = `width:100%;max-width:${width}px;min-width:${width * 0.7}px`;
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}`, style, role: "group", "aria-label": "The circuit" },
    wires.map(([line]) => line), nodes.map((node) => node.box), wires.map(([, dot]) => dot));
  return [
    html("div", { class: "drawing scroll" }, picture),
    legend([...marks].map(([label, paint]) => [paint, label])),
    note(marks.size ? "A box is marked for its output net and its transistors, a dot for one branch. " : "Nothing to mark. ",
      "Click a box to list its faults, or move with the arrow keys and press Enter."),
  ];
}

