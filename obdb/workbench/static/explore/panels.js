// A panel's frame, and the requests that keep every panel's counts up to date.
import { fill, html, problem } from "../dom.js";
import { ask } from "../server.js";
import { titleOf } from "../terms.js";
import { areaPanel } from "./area.js";
import { histogram } from "./histogram.js";
import { valueList } from "./values.js";

const CONTENTS = {
  values: valueList,
  tree: valueList,
  histogram,
  timeline: histogram,
  map: areaPanel,
};
const FIGURES = { map: "Map", timeline: "Timeline" };

/**
 * A kind of content has an `element`, and `show`, which draws an answer of the server. Its
 * `follow` marks the choices at once, and its `describe` puts one in words.
 */
export function panelFor(facet, state) {
  const { key, kind, property } = facet;
  const title = [property && titleOf(property), FIGURES[kind]].filter(Boolean).join(": ");
  const content = CONTENTS[kind](facet, state, title);
  const name = `is.${key}`;
  const isOpen = () => facet.isOpen !== state.has("flip", key);
  const flip = () => state.change({ flip: state.toggled("flip", key) });
  const heading = html(
    "button",
    { class: "fold", title: property?.value, onclick: flip },
    html("span", { class: "twisty", "aria-hidden": true }),
    html("bdi", {}, title),
  );
  function onclick() {
    state.change({ [name]: null, all: state.toggled("all", key, false) });
    heading.focus();
  }
  const clear = html(
    "button",
    { class: "plain", "aria-label": `Clear ${title}`, onclick },
    "Clear",
  );
  const notes = html("div", { role: "alert" });
  const element = html(
    "section",
    { class: "card facet", "data-kind": kind, "aria-label": title },
    html("div", { class: "bar" }, html("h2", {}, heading), clear),
    notes,
    content.element,
  );
  return {
    ...facet,
    title,
    element,
    isOpen,
    describe: content.describe,
    follow() {
      heading.ariaExpanded = isOpen();
      content.element.hidden = notes.hidden = !isOpen();
      clear.hidden = !state.get(name);
      content.follow();
    },
    show(answer) {
      fill(notes);
      content.element.classList.remove("failed");
      keepingFocus(element, heading, () => content.show(answer));
    },
    fail(error) {
      fill(notes, problem(error));
      content.element.classList.add("failed"); // its counts are of an earlier selection
    },
  };
}

/** Redraws, and gives the focus back to what has the same `data-focus`, or else to the fallback. */
export function keepingFocus(element, fallback, redraw) {
  const before = element.contains(document.activeElement) && document.activeElement;
  redraw();
  if (!before || before.isConnected) return;
  const isSame = (each) => each.dataset.focus === before.dataset.focus;
  const after = [...element.querySelectorAll("[data-focus]:enabled")].find(isSame) ?? fallback;
  after.focus({ preventScroll: true });
}

const viewOf = ({ key }) => ["at", "show", "find"].map((name) => `${name}.${key}`);

/** Asks for the open panels whose counts the address has changed: the quick ones together. */
export function refresh(panels, state, signal) {
  const outdated = panels.filter((panel) => {
    const wanted = panel.isOpen() ? String(state.request(viewOf(panel))) : null;
    if (wanted === panel.wanted) return false;
    panel.wanted = wanted;
    panel.asking?.release(panel);
    panel.element.ariaBusy = Boolean(wanted);
    return wanted;
  });
  const quick = outdated.filter(({ isQuick }) => isQuick);
  const slow = outdated.filter(({ isQuick }) => !isQuick).map((panel) => [panel]);
  for (const group of [quick, ...slow]) if (group.length) askFor(group, state, signal);
}

/** An answer is dropped for a panel that has moved on, and the request once all have. */
async function askFor(group, state, pageSignal) {
  const [waiting, controller] = [new Set(group), new AbortController()];
  const release = (panel) => waiting.delete(panel) && !waiting.size && controller.abort();
  const parameters = state.request(group.flatMap(viewOf));
  for (const panel of group) {
    panel.asking = { release };
    parameters.append("panel", panel.key);
  }
  const signal = AbortSignal.any([pageSignal, controller.signal]);
  const found = await ask("panels", parameters, signal).catch((error) => ({ error }));
  for (const panel of signal.aborted ? [] : waiting) {
    panel.asking = null;
    panel.element.ariaBusy = false;
    if (found.error) {
      panel.wanted = null;
      panel.fail(found.error);
    } else {
      panel.sparql = found.panels[panel.key].sparql;
      panel.show(found.panels[panel.key]);
    }
  }
}
