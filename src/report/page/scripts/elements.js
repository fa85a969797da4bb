// Builds elements. Strings always become text nodes, so no name can become markup.

function fill(element, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element[key] = value;
    else if (value !== undefined) element.setAttribute(key, value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) element.append(child);
  return element;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const refill = (element, ...children) => (element.replaceChildren(), fill(element, {}, children));

const grouped = (number) => number.toLocaleString("en-US");
const counted = (number, noun) => `${grouped(number)} ${noun}${number === 1 ? "" : "s"}`;
const sum = (numbers) => numbers.reduce((all, number) => all + number, 0);
// Shows as 100 only if it is.
const percentage = (percent) => (percent < 100 ? Math.min(percent, 99.99) : percent).toFixed(2) + "%";
// A message may also start with the name of a file or a job, which stays as it is.
const capitalized = (text) => text.replace(/^[a-z](?=[a-z-]* )/, (letter) => letter.toUpperCase());
const tint = (paint, percent) => `color-mix(in srgb, ${paint} ${percent}%, var(--paper))`;

const badge = (tone, text) => html("span", { class: `badge ${tone}` }, text);
const note = (...text) => html("p", { class: "faint" }, text);
const section = (id, title, ...content) => html("section", { id }, html("h2", {}, title), content);
const folded = (summary, ...content) => html("details", {}, html("summary", {}, summary), content);
const swatch = (paint) => html("i", { class: "swatch", style: `background:${paint}` });
const legend = (entries) => html("div", { class: "legend" }, entries.map(([paint, label]) => html("span", {}, swatch(paint), label)));
// Each entry is a term and what it stands for.
const terms = (entries) => html("dl", {}, entries.map(([term, text]) => [html("dt", {}, term), html("dd", {}, text)]));

// Each part is a colour and a count.
const bar = (parts) =>
  html("div", { class: "bar" }, parts.map(([paint, count]) => count > 0 && html("span", { style: `background:${paint};flex:${count}` })));

// Messages quote names in backticks. `wrap` may make more of a name.
const withCode = (text, wrap = (name, code) => code) =>
  text.split("`").map((part, at) => (at % 2 ? wrap(part, html("code", {}, part)) : part));

