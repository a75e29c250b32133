// How many things are chosen, and by what. It is kept up to date like a panel.
import { counted, fill, html, problem } from "../dom.js";
import { keepingFocus } from "./panels.js";

export function summary(panels, state) {
  const total = html("strong", { id: "total", role: "status", tabindex: -1 });
  const chips = html("div", { class: "choices" });
  const element = html("div", {}, total, chips);
  const byKey = new Map(panels.map((panel) => [panel.key, panel]));

  function chip(title, text, changes, attributes = {}) {
    const onclick = () => state.change(changes());
    const label = `Remove ${title}: ${text}`;
    return html(
      "button",
      { class: "chip", "aria-label": label, "data-focus": label, onclick, ...attributes },
      html("bdi", { class: "of" }, title),
      html("bdi", {}, text),
      html("span", { "aria-hidden": true }, "×"),
    );
  }

  function choiceChip(chosen) {
    const [name, { title, describe }] = [`is.${chosen.key}`, byKey.get(chosen.key)];
    const text = chosen.choice === "none" ? "no value" : describe(chosen);
    const changes = () => ({ [name]: state.toggled(name, chosen.choice, false) });
    return chip(title, text, changes, { title: chosen.term?.value });
  }

  /** An old address can name a facet that the data no longer has. */
  function unknownChips() {
    const names = [...new Set(state.parameters.keys())].filter((name) => name.startsWith("is."));
    const text = "not applied, since there is no such filter";
    return names
      .filter((name) => !byKey.has(name.slice(3)))
      .map((name) => chip(name.slice(3), text, () => ({ [name]: null }), { class: "chip wrong" }));
  }

  function clearButton() {
    const onclick = () => state.change(state.cleared());
    return html("button", { class: "plain", onclick }, "Clear all");
  }

  const self = {
    key: "",
    title: "The chosen things",
    element,
    isQuick: true,
    isOpen: () => true,
    show(answer) {
      total.textContent = counted(answer.total, "result");
      const words = state.get("q").trim();
      const all = [
        words && chip("Search", words, () => ({ q: null })),
        ...answer.chosen.map(choiceChip),
        ...unknownChips(),
      ].filter(Boolean);
      keepingFocus(element, total, () => fill(chips, all, all.length > 0 && clearButton()));
      self.onTotal(answer.total);
    },
    fail(error) {
      total.textContent = "";
      fill(chips, problem(error), clearButton());
    },
  };
  return self;
}
