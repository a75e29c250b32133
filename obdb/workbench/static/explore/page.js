// Explore: a faceted search over the things of one class.
import { afterPause, card, fill, html, number, problem, remark } from "../dom.js";
import { languages } from "../language.js";
import { downloadButton, TABLE_FORMATS } from "../results.js";
import { ask } from "../server.js";
import { settings } from "../settings.js";
import { address, titleOf, wordsOf, written } from "../terms.js";
import { showQueries } from "./behind.js";
import { listing } from "./listing.js";
import { panelFor, refresh } from "./panels.js";
import { State } from "./state.js";
import { summary } from "./summary.js";

const NOTHING_YET =
  "There is nothing to explore yet. Load a thesaurus or an ontology with obdb load, and a " +
  "spreadsheet of your things with obdb import. Then reload this page.";

let shown = null; // the page as it was last built

const identityOf = (parameters) =>
  JSON.stringify([parameters.get("class"), parameters.get("having"), languages()]);
const nameOf = ({ kind, term }) =>
  kind === "class" ? titleOf(term) : `Things with “${wordsOf(term)}”`;

/** Brings the page up to the address, unless that needs another page. */
export function updateExplorePage(parameters) {
  const isSame = shown?.identity === identityOf(parameters) && !parameters.has("property");
  if (!(isSame && shown.element.isConnected && !shown.signal.aborted)) return false;
  shown.state.parameters = parameters;
  shown.update();
  return true;
}

export async function explorePage(parameters, signal) {
  const asking = ask("collections", {}, signal);
  if (!parameters.has("class") && !parameters.has("having")) {
    const [first] = (await asking).collections;
    if (!first) return card("Explore", remark(NOTHING_YET));
    parameters.set(first.kind, written(first.term));
  }
  const state = new State(parameters, () => signal.aborted || update());
  const [{ collections }, profile] = await Promise.all([
    asking,
    ask("facets", state.request(), signal),
  ]);
  const name = nameOf(profile.collection);
  document.title = `${name} · obdb`;

  const panels = profile.facets.map((facet) => panelFor(facet, state));
  const total = summary(panels, state);
  const list = listing(profile, panels, state, total);
  const search = searchBox(profile, state);
  const notes = html("div", { role: "alert" });

  function update() {
    if (search.value !== state.get("q") && !search.isTyping) search.value = state.get("q");
    for (const panel of panels) panel.follow();
    refresh([total, ...panels], state, signal);
    list.update(signal);
  }

  async function table() {
    const { query } = await ask("table", state.request());
    return { query, ...settings(), infer: true, "union-default-graph": true };
  }

  const onError = (error) => fill(notes, problem(error));
  const downloads = TABLE_FORMATS.slice(0, 2).map((f) => downloadButton(f, name, table, onError));
  const behind = { class: "small", onclick: () => showQueries([total, ...panels]) };
  const ofKind = (...kinds) => panels.filter((p) => kinds.includes(p.kind)).map((p) => p.element);
  const [lists, charts] = [ofKind("tree", "values"), ofKind("histogram")];
  const hasFilters = lists.length + charts.length > 0;
  const element = html(
    "div",
    { id: "explore", class: lists.length ? null : "without-facets" },
    html(
      "div",
      { class: "toolbar" },
      picker(collections, profile.collection),
      search,
      html("span", { class: "tools" }, html("button", behind, "SPARQL and SQL"), downloads),
    ),
    html("div", { class: "summary" }, total.element, hasFilters && filtersButton(), notes),
    html("div", { id: "facets", role: "group", "aria-label": "Filters" }, lists),
    html(
      "div",
      { class: "stack" },
      charts.length > 0 && html("div", { id: "charts" }, charts),
      ofKind("map", "timeline"),
      list.element,
    ),
  );
  shown = { element, state, update, signal, identity: identityOf(parameters) };
  const unopened = profile.facets.filter(({ key }) => !state.get(`at.${key}`));
  const opened = Object.fromEntries(unopened.map(({ key, opened }) => [`at.${key}`, opened]));
  state.change({ ...opened, ...fromLink(profile, state) }, { isStep: false });
  return element;
}

/** Another page links here by `property` and `value`, since it cannot know a facet's key. */
function fromLink({ facets }, state) {
  if (!state.get("property")) return {};
  const isMeant = ({ kind, property }) =>
    ["tree", "values"].includes(kind) && written(property) === state.get("property");
  const key = facets.find(isMeant)?.key ?? state.get("property");
  return { property: null, value: null, [`is.${key}`]: state.get("value") };
}

function picker(collections, chosen) {
  const addressOf = ({ kind, term }) => address("explore", { [kind]: written(term) });
  const isListed = collections.some((each) => addressOf(each) === addressOf(chosen));
  const options = [...(isListed ? [] : [chosen]), ...collections].map((each) => {
    const text = `\u2068${nameOf(each)}\u2069 (${number(each.count)})`; // isolates its direction
    return html("option", { value: addressOf(each), title: each.term.value }, text);
  });
  const onchange = () => location.assign(select.value);
  const select = html("select", { id: "collection", "aria-label": "Class", onchange }, options);
  select.value = addressOf(chosen);
  return select;
}

function searchBox({ texts }, state) {
  const words = [...new Set(texts.map(wordsOf))];
  const search = afterPause(() => {
    input.isTyping = false;
    // The back button goes to before the search, and not through each of its letters.
    if (input.isConnected) state.change({ q: input.value }, { isStep: !state.get("q") });
  }, 200);
  const input = html("input", {
    type: "search",
    dir: "auto",
    "aria-label": "Search",
    placeholder: `Search by ${words.slice(0, 4).join(", ") || "identifier"}`,
    oninput: () => ((input.isTyping = true), search()),
  });
  return input;
}

/** On a narrow screen the filters are behind this button. */
function filtersButton() {
  const onclick = () => (button.ariaExpanded = button.ariaExpanded !== "true");
  const attributes = { class: "filters", "aria-controls": "facets charts", "aria-expanded": false };
  const button = html("button", { ...attributes, onclick }, "Filters");
  return button;
}
