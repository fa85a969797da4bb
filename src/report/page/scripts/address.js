// What is chosen lives in the address alone, after the `#`. Controls only change that, and the
// view follows it, so a reload, Back or a copied link shows the same.

const here = () => new URLSearchParams(location.hash.slice(1));

// A value of `changes` may be a list. An empty one removes its key.
function changed(address, changes) {
  for (const [key, values] of Object.entries(changes)) {
    address.delete(key);
    for (const value of [values].flat()) if (value) address.append(key, value);
  }
  return "#" + address.toString().replaceAll("%2F", "/").replaceAll("%3A", ":");
}

// In the job that is open, just these choices.
const inJob = (choices) => changed(new URLSearchParams(), { job: here().get("job"), ...choices });

// In a notebook's frame, an address that starts with `#` would be taken for the notebook's own.
function go(hash, replaces) {
  location[replaces ? "replace" : "assign"](location.href.split("#")[0] + hash);
  // The event comes too late for a caller that scrolls to what changes.
  route();
}

// Following it also scrolls to the section `reveals`.
function link(hash, { reveals, ...attributes }, ...children) {
  const onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(hash);
    document.getElementById(reveals)?.scrollIntoView();
  };
  return html("a", { href: hash, onclick, ...attributes }, children);
}

const toFaults = (choices, ...children) => link(inJob(choices), { reveals: "faults" }, children);

// Those of the view that is open.
let followers = [];

// Calls `update` with the address now, and whenever that changes within the view.
function followAddress(update) {
  followers.push(update);
  update(here());
}

// One search takes one step of the history, however many keys it takes.
function searchBox(label, placeholder) {
  let isTyping = false;
  const oninput = () => {
    go(changed(here(), { search: box.value, page: null, fault: null }), isTyping);
    isTyping = true;
  };
  const box = html("input", { type: "search", "aria-label": label, placeholder, oninput, onblur: () => (isTyping = false) });
  followAddress((address) => {
    const text = address.get("search") ?? "";
    if (box.value !== text) [box.value, isTyping] = [text, false];
  });
  return box;
}

// Every word must fit one of the texts. A word is any part of it, or with a `*` a pattern for all of it.
function matcher(search) {
  const tests = (search ?? "").toLowerCase().split(/\s+/).filter(Boolean).map((word) => {
    const [first, ...inner] = word.split("*");
    const last = inner.pop();
    if (last === undefined) return (text) => text.includes(word);
    return (text) => {
      let at = first.length;
      for (const part of inner) {
        const found = text.indexOf(part, at);
        if (found < 0) return false;
        at = found + part.length;
      }
      return text.startsWith(first) && text.endsWith(last) && at <= text.length - last.length;
    };
  });
  return (...texts) => tests.every((test) => texts.some((text) => test(text.toLowerCase())));
}

