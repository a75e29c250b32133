// The orders of the database: a tree for one with edges, and a picture for a geometric one.
import { card, html, remark } from "./dom.js";
import { figureCards } from "./figures.js";
import { ask } from "./server.js";
import { address, captionOf, prefixes, titleOf, written } from "./terms.js";
import { tree } from "./tree.js";

const READING = {
  Interval:
    "Each node has a position, the dot, and intervals that cover exactly the nodes at or below it.",
  BitVector:
    "Each node has a bit, the dot, and a vector with the bits of the nodes at or above it.",
};
const NONE_YET =
  "There are none yet. After loading a thesaurus, run: obdb use skos. After an OBO ontology: " +
  "obdb use obo. Subclasses need no command, and any property can be an obdb:OrderProperty.";

export async function hierarchyPage(parameters, signal) {
  const { orders } = await ask("orders", {}, signal);
  if (!orders.length) return card("Hierarchies", remark(NONE_YET));
  orders.sort((a, b) => b.isTree - a.isTree || a.geometric - b.geometric || b.nodes - a.nodes);
  const order = parameters.get("order") ?? written(orders[0].property);
  const node = parameters.get("node");
  const top = await ask("level", { order, node }, signal);
  const chosen = orders.find(({ property }) => written(property) === written(top.order));
  const bars = parameters.get("bars") === "true";
  const content = chosen.geometric ? picture(top) : await browser(chosen, top, node, bars, signal);
  const items = orders.map((each) => orderItem(each, each === chosen));
  const list = html("aside", {}, html("h2", {}, "Hierarchies"), html("ul", {}, items));
  return html("div", { class: "with-list" }, list, html("div", { class: "stack" }, content));
}

function orderItem({ property }, isChosen) {
  const href = address("hierarchy", { order: written(property) });
  const link = html(
    "a",
    { href, "aria-current": isChosen, title: property.value },
    html("bdi", {}, titleOf(property)),
    html("small", {}, written(property, prefixes)),
  );
  return html("li", {}, link);
}

function picture(figures) {
  const cards = figureCards(figures);
  return cards.length ? cards : card("Picture", remark("There is nothing here that can be drawn."));
}

async function browser({ property, scheme }, top, node, bars, signal) {
  const order = written(property);
  const place = (node, bars) =>
    address("hierarchy", { order, ...(node && { node }), ...(bars && { bars }) });
  const zoomed = (term) => place(written(term), bars);
  const chip = (href, ...text) => html("a", { class: "chip", href }, text);
  const upward = top.parents.map((t) => chip(zoomed(t), "↑ ", html("bdi", {}, captionOf(t))));
  const level = (parent) => ask("level", { order, parent }, signal);
  const counts = (nodes) => ask("counts", { order, node: nodes, bars }, signal);
  const reading = READING[scheme.replace(/^(urn:)?obdb:/, "")] ?? "Each node has its label.";
  const section = card(
    html("bdi", { title: property.value }, titleOf(property)),
    bars && remark(reading),
    node && html("p", { class: "chips" }, chip(place(null, bars), "Top"), upward),
    top.nodes.length
      ? await tree(top, { level, counts, zoomed, isZoomed: Boolean(node) })
      : remark("It has no place here."),
  );
  const toggle = html("input", {
    id: "bars",
    type: "checkbox",
    role: "switch",
    checked: bars ? "" : null,
    onchange: () => location.assign(place(node, !bars)),
  });
  section.firstChild.append(html("label", { class: "switch" }, toggle, "Interval bars"));
  section.classList.toggle("with-bars", bars);
  return section;
}
