// Elements are made here, from text alone: nothing is ever parsed as markup.

export const byId = (id) => document.getElementById(id);

export function html(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Replaces the children. Lists are flattened, and what is false or missing is left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== undefined && value !== null) element.setAttribute(name, value);
  }
  return fill(element, children);
}

export function card(title, ...children) {
  const bar = html("div", { class: "bar" }, html("h2", {}, title));
  return html("section", { class: "card" }, bar, children);
}

export const remark = (...text) => html("p", { class: "remark" }, text);
export const problem = (error) => html("p", { class: "problem" }, error.message);

export const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 15 });
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
