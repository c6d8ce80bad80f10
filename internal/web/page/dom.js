// Builds elements. Strings only ever become text nodes or the values of
// attributes, so a name from the network cannot become markup.

export const byId = id => document.getElementById(id);

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...present(children));
  return element;
}

const present = children => children.flat(Infinity).filter(c => c !== false && c != null && c !== "");

export const html = (tag, attributes, ...children) => build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// fill replaces an element's children only if they differ, so that a selection
// lasts, and gives the focus back to the button that had it.
export function fill(element, ...children) {
  const next = element.cloneNode(false);
  next.append(...present(children));
  if (next.isEqualNode(element)) return;
  const focused = element.contains(document.activeElement) && document.activeElement;
  element.replaceChildren(...next.childNodes);
  if (focused) [...element.querySelectorAll("button")].find(b => b.isEqualNode(focused))?.focus({ preventScroll: true });
}

export const table = (headings, rows) =>
  html("table", {}, html("tr", {}, headings.map(h => html("th", {}, h))),
    rows.map(row => html("tr", {}, row.map(cell => html("td", {}, cell)))));

export const span = (kind, ...children) => html("span", { class: kind }, children);
export const note = (...children) => html("p", { class: "dim" }, children);

// name keeps a right-to-left name from reordering what stands around it.
export const name = text => html("bdi", {}, text);

// pick is a button that shows a node or a flow on the map.
export const pick = (kind, id, label = id) => html("button", { class: "pick", "data-kind": kind, "data-id": id }, name(label));

export const path = names => names.map((n, i) => [i > 0 && " → ", name(n)]);
