// A hierarchy that opens lazily. The rows are one flat list, so that their columns line up.
import { afterPause, byKey, counted, html, number, problem, svg } from "./dom.js";
import { addressOf, captionOf, isLinked, nameElement, sortedByName, written } from "./terms.js";

const PAGE = 100;

const depthOf = (row) => Number(row?.ariaLevel ?? 0);
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/**
 * `level` fetches a node's children, and `counts` the numbers and labels of some nodes.
 * `zoomed` gives the address at which a node is the top.
 */
export async function tree(top, { level, counts, zoomed, isZoomed }) {
  const element = html("div", { role: "tree", "aria-label": "Hierarchy", onkeydown, onfocusin });
  const actions = new WeakMap(); // from a row to its toggle, enter and zoom functions
  let scale;

  /** A level's first page. A longer one starts with a box that narrows it down. */
  async function levelRows(nodes, depth) {
    const sorted = sortedByName(nodes);
    const rows = await pageRows(sorted, depth, 0);
    return sorted.length > PAGE ? [filterRow(sorted, depth), ...rows] : rows;
  }

  async function pageRows(terms, depth, offset) {
    const shown = terms.slice(offset, offset + PAGE);
    const { nodes } = await counts(shown.map((term) => written(term)));
    scale ??= scaleOf(top, nodes[0]?.label, isZoomed);
    const rows = shown.map((term, at) => nodeRow({ term, ...nodes[at] }, depth));
    return offset + PAGE < terms.length ? [...rows, moreRow(terms, depth, offset + PAGE)] : rows;
  }

  function blankRow(depth, attributes, ...content) {
    const row = html(
      "div",
      { role: "treeitem", "aria-level": depth, tabindex: -1, ...attributes },
      content,
    );
    row.style.setProperty("--depth", depth - 1);
    return row;
  }

  function nodeRow({ term, children, below, things, label }, depth) {
    const link = nameElement(term);
    link.tabIndex = -1;
    const zoom = html("a", { class: "zoom", href: zoomed(term), tabindex: -1 }, "zoom");
    const twisty = html("span", { class: "twisty", "aria-hidden": true });
    const attributes = {
      "aria-label": captionOf(term),
      "aria-expanded": children ? false : null,
      onclick: ({ target }) => target.closest("a") || toggle(),
    };
    const row = blankRow(
      depth,
      attributes,
      html("span", { class: "caption" }, twisty, link, zoom),
      html("span", { class: "count below" }, below > 0 && `${number(below)} below`),
      html("span", { class: "count things" }, things > 0 && counted(things, "thing")),
      label && labelOf(label, scale),
    );

    async function toggle() {
      if (!children || row.ariaBusy === "true") return;
      if (row.ariaExpanded === "true") {
        while (depthOf(row.nextSibling) > depth) row.nextSibling.remove();
        row.ariaExpanded = false;
      } else {
        const rows = level(written(term)).then(({ nodes }) => levelRows(nodes, depth + 1));
        row.after(...(await awaited(row, rows, depth + 1)));
        row.ariaExpanded = true;
      }
    }
    const enter = () => isLinked(term) && location.assign(addressOf(term));
    actions.set(row, { toggle, enter, zoom: () => zoom.click() });
    return row;
  }

  function moreRow(terms, depth, offset) {
    async function enter() {
      if (row.ariaBusy === "true") return;
      const rows = await awaited(row, pageRows(terms, depth, offset), depth);
      row.replaceWith(...rows);
      rows[0]?.focus();
    }
    const text = `${number(terms.length - offset)} more…`;
    const row = blankRow(depth, { onclick: enter }, html("span", { class: "caption more" }, text));
    actions.set(row, { enter, toggle: enter });
    return row;
  }

  function filterRow(terms, depth) {
    let names;
    async function narrow() {
      const text = input.value;
      const words = folded(text).split(/\s+/);
      names ??= terms.map((term) => folded(captionOf(term)));
      const kept = terms.filter((_, at) => words.every((word) => names[at].includes(word)));
      const rows = await awaited(row, pageRows(kept, depth, 0), depth);
      if (text !== input.value) return;
      while (depthOf(row.nextSibling) >= depth) row.nextSibling.remove();
      row.after(...rows);
    }
    const hint = `Narrow down these ${number(terms.length)}`;
    const attributes = { type: "search", placeholder: hint, "aria-label": hint, tabindex: -1 };
    const input = html("input", { ...attributes, dir: "auto", oninput: afterPause(narrow) });
    const row = blankRow(depth, { class: "filter" }, html("span", { class: "caption" }, input));
    row.addEventListener("focus", () => input.focus());
    return row;
  }

  async function awaited(row, rows, depth) {
    row.ariaBusy = true;
    const found = await rows.catch((error) => [blankRow(depth, {}, problem(error))]);
    row.ariaBusy = false;
    return found;
  }

  function onkeydown(event) {
    const row = event.target.closest("[role=treeitem]");
    const { toggle, enter, zoom } = actions.get(row) ?? {};
    const upAndDown = {
      ArrowDown: () => row.nextSibling?.focus(),
      ArrowUp: () => row.previousSibling?.focus(),
    };
    if (event.target.matches("input")) return byKey(event, upAndDown);
    byKey(event, {
      ...upAndDown,
      ArrowRight: row.ariaExpanded === "true" ? () => row.nextSibling?.focus() : toggle,
      ArrowLeft: row.ariaExpanded === "true" ? toggle : () => parentOf(row)?.focus(),
      Home: () => element.firstChild.focus(),
      End: () => element.lastChild.focus(),
      Enter: enter,
      " ": toggle,
      z: zoom,
      Z: zoom,
    });
  }

  // Tab enters the tree at one row: the last that had the focus.
  function onfocusin({ target }) {
    element.querySelector("[tabindex='0']")?.setAttribute("tabindex", -1);
    (target.matches("input") ? target : target.closest("[role=treeitem]")).tabIndex = 0;
  }

  element.append(...(await levelRows(top.nodes, 1)));
  element.firstChild.tabIndex = 0;
  if (top.nodes.length === 1) await actions.get(element.firstChild).toggle();
  return element;
}

function parentOf(row) {
  let above = row.previousSibling;
  while (above && depthOf(above) >= depthOf(row)) above = above.previousSibling;
  return above;
}

/** Maps a label's position to a place on the track. Bit vectors are never zoomed. */
function scaleOf({ extent, nested }, first, isZoomed) {
  const ranges = isZoomed && nested && first?.ranges;
  const [start, end] = ranges ? [ranges[0][0], ranges.at(-1)[1] + 1] : [0, extent];
  return (position) => (100 * (position - start)) / (end - start);
}

/** All the intervals are one path, however many there are. */
function labelOf({ position, slot, ranges, text }, scale) {
  if (!ranges) return html("span", { class: "bounds whole" }, text);
  const d = ranges.map(([lo, hi]) => `M${scale(lo)} 0H${scale(hi + 1)}V1H${scale(lo)}Z`).join("");
  const box = { viewBox: "0 0 100 1", preserveAspectRatio: "none" };
  const dot = html("span", { class: "dot", style: { left: `${scale(position + slot / 2)}%` } });
  const bounds = ranges.map((range) => range.map(number).join(" – "));
  const title = [`At ${number(position)}`, ...bounds].join("\n");
  return [
    html("span", { class: "track", title }, svg("svg", box, svg("path", { d })), dot),
    html("span", { class: "bounds" }, bounds[1] ? counted(bounds.length, "interval") : bounds[0]),
  ];
}
