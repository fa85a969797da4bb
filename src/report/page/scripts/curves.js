// Coverage against the number of vectors, on a logarithmic axis: a curve for each model.

function curves(models, vectors, unit) {
  const PAINTS = ["#2f74d0", "#d98200", "#2b8a57", "#9b59b6", "#cf2d3a"];
  const [width, height, left, right, top, bottom] = [820, 280, 48, 790, 12, 238];
  const last = Math.max(vectors, 2);
  const x = (vector) => left + ((right - left) * Math.log(vector)) / Math.log(last);
  const y = (percent) => bottom - ((bottom - top) * percent) / 100;
  const label = (text, x, y, anchor) => svg("text", { x, y, class: "faint", "text-anchor": anchor }, text);

  const parts = [label(unit + "s", (left + right) / 2, height - 4, "middle")];
  for (let percent = 0; percent <= 100; percent += 25) {
    parts.push(svg("line", { x1: left, x2: right, y1: y(percent), y2: y(percent) }));
    parts.push(label(percent + "%", left - 6, y(percent) + 4, "end"));
  }
  const ticks = [last];
  for (let vector = 1; x(vector) < right - 70; vector *= last > 16 ? 10 : 2) ticks.push(vector);
  for (const vector of ticks) {
    parts.push(svg("line", { x1: x(vector), x2: x(vector), y1: top, y2: bottom + 4 }));
    parts.push(label(vector.toLocaleString("en-US", vector < 1e6 ? {} : { notation: "compact" }), x(vector), bottom + 18, "middle"));
  }
  const paint = (at) => PAINTS[at % PAINTS.length];
  models.forEach((model, at) => {
    const points = model.curve.map(([vector, detected]) => [vector, (100 * detected) / sum(model.counts)]);
    const steps = points.map(([vector, percent]) => `H${x(vector)}V${y(percent)}`);
    parts.push(svg("path", { d: `M${left} ${bottom}${steps.join("")}H${x(vectors)}`, stroke: paint(at) }));
    for (const [vector, percent] of points) {
      const title = svg("title", {}, `${model.name}: ${percentage(percent)} after ${counted(vector, unit)}`);
      parts.push(svg("circle", { cx: x(vector), cy: y(percent), r: 6, fill: "transparent" }, title));
    }
  });
  return [
    svg("svg", { class: "curves", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Coverage curves" }, parts),
    legend(models.map((model, at) => [paint(at), model.name])),
  ];
}

