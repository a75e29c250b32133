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

/** Calls the function once the typing has paused. */
export function afterPause(action, milliseconds = 150) {
  let timer;
  return (...given) => {
    clearTimeout(timer);
    timer = setTimeout(action, milliseconds, ...given);
  };
}

/** Runs the action for the event's key, if there is one. */
export function byKey(event, actions) {
  const action = Object.hasOwn(actions, event.key) && actions[event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
}

/** A dialog closes by its button, by its backdrop, and when a link in it is followed. */
export function closable(dialog) {
  dialog.addEventListener("click", ({ target }) => {
    if (target === dialog || target.closest("a, .close")) dialog.close();
  });
  return dialog;
}

export const remark = (...text) => html("p", { class: "remark" }, text);
export const problem = (error) => html("p", { class: "problem" }, error.message);

export const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 15 });
export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
