// The chosen things, a page at a time.
import { card, fill, html, number, problem, remark } from "../dom.js";
import { inBestLanguage } from "../language.js";
import { ask, Latest } from "../server.js";
import { nameElement, sortedByName, titleOf, wordsOf } from "../terms.js";
import { valueText } from "./values.js";

const MOST_FACTS = 7;

export function listing({ attributes, sorts, sort, pageSize }, panels, state, summary) {
  const loading = new Latest();
  const items = html("ol", { class: "things" });
  const range = html("span", {});
  const turn = (text, by) => html("button", { class: "small", onclick: () => turnBy(by) }, text);
  const [previous, next] = [turn("Previous", -1), turn("Next", 1)];
  const pager = html(
    "nav",
    { class: "pager", "aria-label": "Pages of results" },
    previous,
    range,
    next,
  );
  const element = card("Results", items, pager);
  const orders = [
    ["name", "Name, A to Z"],
    ["-name", "Name, Z to A"],
    ...sorts.flatMap((key) => [
      [`-${key}`, `${titleOf(attributes[key])}, highest first`],
      [key, `${titleOf(attributes[key])}, lowest first`],
    ]),
  ];
  const onchange = () => state.change({ sort: sorter.value, page: null }, { isStep: true });
  const options = orders.map(([value, text]) => html("option", { value }, text));
  const sorter = html("select", { onchange }, options);
  element.firstChild.append(html("label", { class: "switch" }, "Sort by", sorter));
  // What is in an open panel comes first.
  const keys = [...new Set([...panels.map(({ key }) => key), ...Object.keys(attributes)])];
  let [wanted, total] = [null, 0];

  const page = () => Math.max(Math.floor(Number(state.get("page"))) || 1, 1);

  function turnBy(by) {
    const last = Math.max(Math.ceil(total / pageSize), 1);
    state.change({ page: String(Math.min(page() + by, last)) }, { isStep: true });
    if (element.getBoundingClientRect().top < 0) element.scrollIntoView();
    if (document.activeElement.disabled) (by > 0 ? previous : next).focus({ preventScroll: true });
  }

  function showPager() {
    const [first, last] = [(page() - 1) * pageSize + 1, Math.min(page() * pageSize, total)];
    range.textContent = first > last ? "" : `${number(first)}–${number(last)} of ${number(total)}`;
    [previous.disabled, next.disabled] = [page() === 1, last === total];
    pager.hidden = previous.disabled && next.disabled;
  }

  function item({ term, values }) {
    const sorted = sorter.value.replace(/^-/, "");
    const present = keys.filter((key) => Object.hasOwn(values, key));
    const shown = present.filter((key, at) => at < MOST_FACTS || key === sorted);
    const facts = shown.map((key) => fact(attributes[key], values[key]));
    return html("li", {}, html("h3", {}, nameElement(term)), html("dl", {}, facts));
  }

  async function update(pageSignal) {
    sorter.value = state.get("sort") || sort;
    showPager();
    const parameters = state.request(["sort", "page"]);
    if (wanted === String(parameters)) return;
    wanted = String(parameters);
    const signal = AbortSignal.any([pageSignal, loading.start()]);
    items.ariaBusy = true;
    const { things, error } = await ask("things", parameters, signal).catch((error) => ({ error }));
    if (signal.aborted) return;
    const none = page() > 1 ? "There is no such page." : "Nothing matches. Try fewer filters.";
    const note = html("li", {}, error ? problem(error) : remark(none));
    fill(items, things?.length ? things.map(item) : note).ariaBusy = false;
    if (error) wanted = null;
  }

  summary.onTotal = (count) => {
    total = count;
    showPager();
  };
  return { element, update };
}

function fact(property, { terms, total }) {
  const value = (term) =>
    term.type === "literal" ? html("bdi", {}, valueText(term)) : nameElement(term);
  const shown = inBestLanguage(terms);
  const more = shown.length === terms.length && total - terms.length; // and not translations
  const values = sortedByName(shown).map((term, at) => [at > 0 && "; ", value(term)]);
  return html(
    "div",
    {},
    html("dt", { dir: "auto" }, wordsOf(property)),
    html("dd", {}, values, more > 0 && ` and ${number(more)} more`),
  );
}
