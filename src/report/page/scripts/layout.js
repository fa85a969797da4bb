// Lays out a small circuit from left to right in layers (Sugiyama, Tagawa and Toda 1981).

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

