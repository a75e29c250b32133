// A list of values to tick, or a tree of them, each with its count.
import { afterPause, byKey, fill, html, number, remark } from "../dom.js";
import { captionOf, sortedByName, wordsOf } from "../terms.js";

const TRUTH = { true: "Yes", false: "No", 1: "Yes", 0: "No" };

export function valueList({ key, kind, property }, state, title) {
  const [is, at, show, find] = ["is", "at", "show", "find"].map((name) => `${name}.${key}`);
  const textOf = property.value.endsWith("-ns#type") ? wordsOf : valueText;
  const onFind = afterPause(() => element.isConnected && state.change({ [find]: finder.value }));
  const hint = { placeholder: "Find…", "aria-label": `Find in ${title}` };
  const finder = html("input", {
    type: "search",
    dir: "auto",
    hidden: "",
    ...hint,
    oninput: onFind,
  });
  const rows = html("div", { class: "rows", onkeydown });
  const onchange = () => state.change({ all: state.toggled("all", key, every.checked) });
  const every = html("input", { type: "checkbox", role: "switch", onchange });
  const mode = html("label", { class: "switch" }, every, "Must have all of these");
  const element = html("div", { class: "content" }, finder, rows, mode);

  function draw({ levels, chosen, gap }) {
    const listed = new Set();
    const largest = Math.max(1, ...levels[""].rows.map(({ count }) => count));

    function level(parent, path) {
      const { rows, hasMore } = levels[parent];
      const items = sortedByName(rows, ({ term }) => term).map((row) => {
        listed.add(row.choice);
        const isOpen = state.has(at, row.choice) && !path.includes(row.choice); // on a cycle
        const inner = row.opens && isOpen && Object.hasOwn(levels, row.choice);
        return item(row, path, largest, inner && level(row.choice, [...path, row.choice]));
      });
      const none = html(
        "li",
        { class: "empty" },
        parent ? "Nothing narrower" : "Nothing to choose",
      );
      return html("ul", {}, items.length ? items : none, hasMore && more(parent, rows.length));
    }

    const top = level("", []);
    const others = chosen.filter(({ choice }) => !listed.has(choice));
    const apart = (found) => found.map((row) => item(row, [], largest));
    fill(
      rows,
      others.length > 0 && html("ul", { class: "pinned" }, apart(others)),
      top,
      gap && !state.get(find) && html("ul", {}, apart([gap])),
    );
    finder.hidden &&= !(kind === "tree" || levels[""].hasMore || state.get(find));
    follow();
  }

  function item({ choice, term, count, opens }, path, largest, inner) {
    const text = term ? textOf(term) : "No value";
    const focus = JSON.stringify([...path, choice]);
    const box = html("input", {
      type: "checkbox",
      value: choice,
      "data-focus": focus,
      onchange: () => tick(choice, box, path, opens),
    });
    const twisty = html("button", {
      class: "twisty",
      tabindex: -1,
      "aria-label": `Narrower than ${text}`,
      "aria-expanded": Boolean(inner),
      onclick() {
        box.focus({ preventScroll: true });
        state.change({ [at]: state.toggled(at, choice, !inner) });
      },
    });
    const label = html(
      "label",
      { title: term?.type === "uri" ? `${text}\n${term.value}` : text, class: term ? null : "gap" },
      box,
      html("span", { class: "text", dir: "auto" }, text),
      html("span", { class: "count" }, count !== null && number(count)),
    );
    label.style.setProperty("--share", Math.min(count / largest, 1));
    const before = kind === "tree" && (opens ? twisty : html("span", { class: "twisty" }));
    return html("li", {}, html("div", { class: "row" }, before, label), inner);
  }

  /** A tick replaces those above and below it, beside which it would change nothing. */
  function tick(choice, box, path, opens) {
    const below = [...box.closest("li").querySelectorAll("input")].map(({ value }) => value);
    const replaced = box.checked && !state.has("all", key) ? [...path, ...below] : [choice];
    const choices = [...state.all(is).filter((c) => !replaced.includes(c)), box.checked && choice];
    state.change({
      [is]: choices,
      ...(choices.filter(Boolean).length < 2 && { all: state.toggled("all", key, false) }),
      ...(opens && box.checked && { [at]: state.toggled(at, choice, true) }),
    });
  }

  function more(parent, shown) {
    const others = state.all(show).filter((text) => text.replace(/^\d+ ?/, "") !== parent);
    const onclick = () => state.change({ [show]: [...others, `${5 * shown} ${parent}`.trim()] });
    const attributes = { class: "plain", "data-focus": `more ${parent}`, onclick };
    return html("li", { class: "more" }, html("button", attributes, "Show more"));
  }

  function onkeydown(event) {
    const stops = [...rows.querySelectorAll("input, .more button")];
    const item = event.target.closest("li");
    const twisty = item?.querySelector(":scope > .row > button");
    const isOpen = twisty?.ariaExpanded === "true";
    const step = (by) => () => stops[stops.indexOf(event.target) + by]?.focus();
    const up = () => item.parentNode.closest("li")?.querySelector("input").focus();
    byKey(event, {
      ArrowDown: step(1),
      ArrowUp: step(-1),
      ArrowRight: isOpen ? step(1) : () => twisty?.click(),
      ArrowLeft: isOpen ? () => twisty.click() : up,
      Enter: () => event.target.click(),
    });
  }

  function follow() {
    for (const box of rows.querySelectorAll("input")) box.checked = state.has(is, box.value);
    if (document.activeElement !== finder) finder.value = state.get(find);
    every.checked = state.has("all", key);
    mode.hidden = state.all(is).length < 2 && !every.checked;
  }

  fill(rows, remark("Counting…"));
  return {
    element,
    follow,
    describe: ({ term }) => textOf(term),
    show: draw,
  };
}

export function valueText(term) {
  return (term.datatype?.endsWith("#boolean") && TRUTH[term.value]) || captionOf(term);
}
