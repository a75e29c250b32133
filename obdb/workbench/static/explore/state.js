// All that the page shows follows from the parameters of its address.
//
//   class or having     the collection            q, sort, page     the list
//   is.KEY              a choice in a facet       all=KEY           all of its choices, not any
//   at.KEY              an opened node            show.KEY          how many rows a level lists
//   find.KEY            words in a facet's box    flip=KEY          a panel not as it starts
import { settings } from "../settings.js";

const isChoice = (name) => ["class", "having", "q", "all"].includes(name) || name.startsWith("is.");

export class State {
  #onChange;

  constructor(parameters, onChange) {
    this.parameters = parameters;
    this.#onChange = onChange;
  }

  get = (name) => this.parameters.get(name) ?? "";
  all = (name) => this.parameters.getAll(name);
  has = (name, value) => this.all(name).includes(value);

  /** Replaces the values of parameters. The back button undoes a choice, but not a change of view. */
  change(changes, { isStep = Object.keys(changes).some(isChoice) } = {}) {
    if (Object.keys(changes).some(isChoice)) this.parameters.delete("page");
    for (const [name, values] of Object.entries(changes)) {
      this.parameters.delete(name);
      for (const value of [values].flat()) if (value) this.parameters.append(name, value);
    }
    const address = new URL(document.URL); // unlike `location`, this keeps the URL's password
    address.hash = `#/explore?${this.parameters}`;
    if (address.href !== document.URL)
      history[isStep ? "pushState" : "replaceState"](null, "", address);
    this.#onChange();
  }

  /** The values of a parameter, with one of them put in or taken out. */
  toggled(name, value, isWanted = !this.has(name, value)) {
    return [...this.all(name).filter((each) => each !== value), isWanted && value].filter(Boolean);
  }

  /** What a request needs: the choices, the threshold, and those of the other parameters named. */
  request(names = []) {
    const kept = [...this.parameters].filter(([name]) => isChoice(name) || names.includes(name));
    const { threshold } = settings();
    return new URLSearchParams(threshold ? [...kept, ["threshold", threshold]] : kept);
  }

  /** The changes that undo every choice. */
  cleared() {
    const names = [...this.parameters.keys()].filter((name) => /^(is\.|find\.|q$|all$)/.test(name));
    return Object.fromEntries(names.map((name) => [name, null]));
  }
}
