// The box at the top, which searches all names as one types.
import { afterPause, byId, byKey, fill, html } from "./dom.js";
import { ask, Latest } from "./server.js";
import { addressOf, captionOf, isLinked, shortened, wordsOf } from "./terms.js";

const [input, list] = ["find", "found"].map(byId);
const searching = new Latest();
let hits = [];
let searched = ""; // the words that they are for
let active = 0;

export function startFinder() {
  input.addEventListener("input", afterPause(search, 80));
  input.addEventListener("blur", close);
  input.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    byKey(event, {
      ArrowDown: () => (list.hidden ? search() : activate(active + 1)),
      ArrowUp: () => activate(active - 1),
      Enter: openActive,
      Escape: !list.hidden && close,
    });
  });
  list.addEventListener("pointerdown", (event) => event.preventDefault()); // keeps the focus
  addEventListener("keydown", (event) => {
    const isTyping = event.target.isContentEditable || event.target.matches("input[type=search]");
    if (!isTyping) byKey(event, { "/": () => input.focus() });
  });
}

async function search() {
  const words = input.value.trim();
  if (!words || document.activeElement !== input) return close();
  if (words === searched) return;
  const signal = searching.start();
  const found = await ask("find", { words }, signal).catch((error) => ({ hits: [], error }));
  if (signal.aborted) return;
  [hits, searched] = [found.hits.filter(({ term }) => isLinked(term)), words];
  const none = html("li", { class: "remark" }, found.error?.message ?? "Nothing has such a name.");
  fill(list, hits.length ? hits.map(option) : none).hidden = false;
  input.ariaExpanded = true;
  activate(0);
}

function option({ term, matched, type }, at) {
  const about = [type && wordsOf(type), term.type === "uri" && shortened(term.value)];
  return html(
    "li",
    { id: `found-${at}`, role: "option", onclick: () => open(term) },
    html("bdi", {}, captionOf(term)),
    matched && html("span", { class: "matched" }, " – ", html("bdi", {}, matched)),
    html("small", {}, about.filter(Boolean).join(" · ")),
  );
}

function activate(at) {
  if (!hits.length) return input.removeAttribute("aria-activedescendant");
  active = (at + hits.length) % hits.length;
  [...list.children].forEach((item, place) => (item.ariaSelected = place === active));
  list.children[active].scrollIntoView({ block: "nearest" });
  input.setAttribute("aria-activedescendant", `found-${active}`);
}

async function openActive() {
  // Enter may come before the hits do, and a search that is still to start may take this one's place.
  while (input.value.trim() !== searched && document.activeElement === input) await search();
  if (hits.length) open(hits[active].term);
}

function open(term) {
  input.value = "";
  input.blur();
  location.hash = addressOf(term);
}

function close() {
  searching.cancel();
  [hits, searched] = [[], ""];
  list.hidden = true;
  input.ariaExpanded = false;
  input.removeAttribute("aria-activedescendant");
}
