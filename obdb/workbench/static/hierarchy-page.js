// The orders of the database: a tree for one with edges, and a picture for a geometric one.
import { card, counted, html, remark } from "./dom.js";
import { figureCards } from "./figures.js";
import { ask } from "./server.js";
import { address, captionOf, prefixes, written } from "./terms.js";
import { tree } from "./tree.js";

const READING = {
  Interval:
    "Each node has a position, the dot, and intervals that cover exactly the nodes at or below it.",
  BitVector:
    "Each node has a bit, the dot, and a vector with the bits of the nodes at or above it.",
};

export async function hierarchyPage(parameters, signal) {
  const { orders } = await ask("orders", {}, signal);
  if (!orders.length) {
    const hint = "Load rdfs:subClassOf triples, or declare a property an obdb:OrderProperty.";
    return card("Hierarchies", remark(`There are none yet. ${hint}`));
  }
  orders.sort((one, other) => one.geometric - other.geometric || other.nodes - one.nodes);
  const name = parameters.get("order") ?? written(orders[0].property);
  const chosen = orders.find(({ property }) => written(property) === name);
  const level = (more) => ask("level", { order: name, ...more }, signal);
  const node = parameters.get("node");
  const top = await level({ node });
  const content = chosen.geometric ? picture(top) : browser(chosen, top, node, level);
  const items = orders.map((order) => orderItem(order, order === chosen));
  const list = html("aside", {}, html("h2", {}, "Orders"), html("ul", {}, items));
  return html("div", { class: "with-list" }, list, html("div", { class: "stack" }, content));
}

const schemeOf = (order) => order.scheme.replace(/^(urn:)?obdb:/, "");

function orderItem(order, isChosen) {
  const facts = [schemeOf(order), order.nodes > 0 && counted(order.nodes, "node")].filter(Boolean);
  const link = html(
    "a",
    { href: address("hierarchy", { order: written(order.property) }), "aria-current": isChosen },
    html("span", { class: "term" }, written(order.property, prefixes)),
    html("small", {}, facts.join(" · ")),
  );
  return html("li", {}, link);
}

function picture(figures) {
  const cards = figureCards(figures, prefixes);
  return cards.length
    ? cards
    : card("Labels", remark("This order has no labels that can be drawn."));
}

function browser(order, top, node, level) {
  const zoomed = (term) =>
    address("hierarchy", { order: written(order.property), node: written(term) });
  const upward = top.parents.map(({ term, name }) =>
    html("a", { class: "chip", href: zoomed(term) }, `↑ ${captionOf({ term, name })}`),
  );
  const whole = html(
    "a",
    { class: "chip", href: address("hierarchy", { order: written(order.property) }) },
    "Top",
  );
  return card(
    html("span", { class: "term" }, written(order.property, prefixes)),
    remark(
      READING[schemeOf(order)] ?? "Each node is shown with its label.",
      " Arrow keys move and open, and Z zooms in.",
    ),
    node && html("p", { class: "chips" }, whole, upward),
    top.nodes.length
      ? tree(top, { level, zoomed, isZoomed: Boolean(node) })
      : remark("It has no place here."),
  );
}
