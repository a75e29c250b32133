// The page of one resource: its names, its place in hierarchies, its things and its triples.
import { capitalized, card, counted, html, number, problem, remark } from "./dom.js";
import { figuresFor, isShape } from "./figures.js";
import { inBestLanguage, languageName, languages } from "./language.js";
import { degreeBadge, showProof } from "./proof.js";
import { ask } from "./server.js";
import { settings } from "./settings.js";
import {
  address,
  captionOf,
  nameElement,
  prefixes,
  propertyElement,
  sortedByName,
  titleOf,
  wordsOf,
  written,
} from "./terms.js";

const FIRST_STATED = 8; // rows of one property
const FIRST_INFERRED = 3;
const DEFINES = /[#/](definition|IAO_0000115|description|comment|scopeNote)$/;
const LONGEST_DEFINITION = 1000;
const OWL = "http://www.w3.org/2002/07/owl#";

export async function resourcePage(parameters, signal) {
  const found = await ask("resource", { node: parameters.get("node"), ...settings() }, signal);
  const { node, outgoing, incoming, naming } = found;
  const title = found.isProperty ? wordsOf(node) : captionOf(node);
  document.title = `${title} · obdb`;
  const others = [...outgoing.triples, ...incoming.triples].map(({ other }) => other);
  const figures = await figuresFor([node, ...others], signal, node).catch(problem);
  const isName = ({ property, other, degree }) =>
    Object.hasOwn(naming, property.value) && other.type === "literal" && degree === 1;
  const definitions = outgoing.triples
    .filter(({ property, other }) => DEFINES.test(property.value) && other.type === "literal")
    .filter(({ other, degree }) => other.value.length <= LONGEST_DEFINITION && degree === 1)
    .sort((a, b) => /comment$/.test(a.property.value) - /comment$/.test(b.property.value));
  const [definition] = inBestLanguage(definitions.map(({ other }) => other));
  const isFact = (triple) => !isName(triple) && triple.other !== definition;
  const facts = { ...outgoing, triples: outgoing.triples.filter(isFact) };
  // The unnamed nodes that OWL spells its axioms with tell a reader nothing.
  const isAxiom = ({ property, other }) => other.type === "bnode" && property.value.startsWith(OWL);
  const links = { ...incoming, triples: incoming.triples.filter((triple) => !isAxiom(triple)) };
  const triples = [
    section("Facts", facts, node, (property, other) => [node, property, other]),
    section("What refers to it", links, node, (property, other) => [other, property, node]),
  ];
  const overview = [
    figures,
    found.places.map((place) => placeCard(place, node)),
    namesCard(outgoing.triples.filter(isName), naming, title),
    found.things.map((things) => thingsCard(things, node)),
  ];
  const nothing = card("Facts", remark("The database says nothing about this."));
  const heading = html("h1", {}, html("bdi", {}, title));
  return [
    html(
      "div",
      { class: "heading" },
      heading,
      identity(node),
      definition && html("p", { class: "definition", dir: "auto" }, definition.value),
      found.isProperty && uses(node),
    ),
    html(
      "div",
      { class: "with-figures" },
      html("div", { class: "figures" }, overview),
      html("div", { class: "figures" }, others.length ? triples : nothing),
    ),
  ];
}

function identity({ type, value }) {
  if (type !== "uri") return html("p", {}, type === "bnode" ? "It has no IRI." : "A value");
  const outward = { href: value, target: "_blank", rel: "noopener noreferrer" };
  return html(
    "p",
    { class: "term" },
    /^https?:\/\//i.test(value) ? html("a", outward, `${value} ↗`) : value,
  );
}

const chip = (href, text) => html("a", { class: "chip", href }, text);

function uses(property) {
  const text = `SELECT ?subject ?object {\n  ?subject ${written(property, prefixes)} ?object\n}\n`;
  return html("p", { class: "chips" }, chip(address("query", { text }), "Where it is used"));
}

function withLink(section, href, text) {
  section.firstChild.append(chip(href, text));
  return section;
}

function placeCard({ order, paths, hasMorePaths, children, childCount }, node) {
  const path = (terms) =>
    html(
      "ol",
      { class: "path" },
      terms.map((term) => html("li", {}, nameElement(term))),
      html("li", {}, html("bdi", { class: "here" }, captionOf(node))),
    );
  const isTop = !paths[0].length;
  const section = card(
    html("bdi", { title: order.value }, titleOf(order)),
    isTop
      ? remark("It is at the top of this tree.")
      : html("div", { class: "paths" }, paths.map(path)),
    hasMorePaths && remark("It has more paths to the top than these."),
    childCount > 0 && [
      html("h3", {}, `Directly below it: ${number(childCount)}`),
      nameList(children),
    ],
  );
  const href = address("hierarchy", { order: written(order), node: written(node) });
  return withLink(section, href, "Show in the tree");
}

function nameList(terms, layout = "") {
  const items = sortedByName(terms).map((term) => html("li", {}, nameElement(term)));
  return html("ul", { class: `names ${layout}` }, items);
}

/** A row for each language, the reader's first, with its preferred names before its synonyms. */
function namesCard(triples, isPreferred, title) {
  const stated = triples.filter(({ inferred }) => !inferred);
  if (stated.every(({ other }) => other.value === title)) return null;
  const byLanguage = Map.groupBy(stated, ({ other }) => other["xml:lang"] ?? "");
  const mine = languages()[0]?.split("-")[0];
  const rank = (tag) => (tag.split("-")[0] === mine ? "0" : `1${tag}`);
  const tags = [...byLanguage.keys()].sort((a, b) => (rank(a) < rank(b) ? -1 : 1));
  const name = ({ property, other }) => {
    const kind = isPreferred[property.value] ? "preferred" : null;
    const text = html("bdi", { lang: other["xml:lang"] }, other.value);
    return html("li", { class: kind, title: wordsOf(property) }, text);
  };
  const rows = tags.map((tag) => {
    const names = sortedByName(byLanguage.get(tag), ({ other }) => other);
    names.sort((a, b) => isPreferred[b.property.value] - isPreferred[a.property.value]);
    const head = tags.some(Boolean) && html("th", { scope: "row" }, languageName(tag, "en"));
    return html("tr", {}, head, html("td", {}, html("ul", { class: "names" }, names.map(name))));
  });
  return card("Names and synonyms", html("table", { class: "triples" }, rows));
}

function thingsCard({ property, count, some, collection }, node) {
  const isClass = written(collection.term) === written(node);
  const href = address("explore", {
    [collection.kind]: written(collection.term),
    ...(!isClass && { property: written(property), value: written(node) }),
  });
  const how = isClass ? "of this type" : ["by “", html("bdi", {}, wordsOf(property)), "”"];
  const section = card(
    [counted(count, "thing"), " ", how],
    nameList(some, "in-lines"),
    count > some.length && remark(`And ${number(count - some.length)} more.`),
  );
  return withLink(section, href, "Explore them");
}

function section(title, { triples, more }, node, arranged) {
  // What is inferred about an unnamed node, such as an anonymous class, tells a reader nothing.
  const told = triples.filter(({ inferred, other }) => !(inferred && other.type === "bnode"));
  if (!told.length) return null;
  const groups = [...Map.groupBy(told, ({ property }) => property.value).values()];
  const isInferred = (group) => group.every(({ inferred }) => inferred);
  const bodies = sortedByName(groups, ([first]) => first.property)
    .sort((a, b) => isInferred(a) - isInferred(b))
    .map((group) => body(group, arranged, arranged(null, null)[0] !== node));
  const table = html("div", { class: "scroll" }, html("table", { class: "triples" }, bodies));
  return card(title, table, more && rest(node, arranged));
}

/** Each row reads as a sentence, so where the node is the object, the property comes last. */
function body(group, arranged, isIncoming) {
  const sorted = sortedByName(group, ({ other }) => other).sort((a, b) => a.inferred - b.inferred);
  const rows = sorted.map((triple) => row(triple, arranged));
  const property = propertyElement(group[0].property);
  const head = (...text) => html("th", { scope: "rowgroup", rowspan: 0 }, text);
  if (isIncoming) {
    rows[0].append(head(property, " → this"));
  } else {
    property.textContent = capitalized(property.textContent);
    rows[0].prepend(head(property));
  }
  const stated = group.filter(({ inferred }) => !inferred).length;
  const first = Math.min(stated + FIRST_INFERRED, FIRST_STATED);
  if (rows.length <= first + 1) return html("tbody", {}, rows);
  function onclick() {
    last.replaceWith(...rows.slice(first));
    rows[first].querySelector("a, button")?.focus();
  }
  const button = html("button", { class: "small", onclick }, `${rows.length - first} more`);
  const last = html("tr", {}, html("td", { colspan: 2 }, button));
  return html("tbody", {}, rows.slice(0, first), last);
}

function row({ property, other, degree, inferred }, arranged) {
  const why = { class: "small why", onclick: () => showProof(arranged(property, other)) };
  const shown = isShape(other)
    ? html("details", {}, html("summary", {}, "Coordinates"), nameElement(other))
    : nameElement(other);
  const marks = [degreeBadge(degree), inferred && html("button", why, "inferred · why?")];
  const hasMarks = marks.some(Boolean);
  return html(
    "tr",
    { class: inferred ? "inferred" : null },
    html("td", { colspan: hasMarks ? null : 2 }, shown),
    hasMarks && html("td", { class: "marks" }, marks),
  );
}

function rest(node, arranged) {
  const pattern = arranged("?property", "?other").map((part) =>
    part === node ? written(node, prefixes) : part,
  );
  const text = `SELECT * {\n  ${pattern.join(" ")}\n}\n`;
  return remark(
    "There are more. ",
    node.type === "uri" && html("a", { href: address("query", { text }) }, "List them all"),
  );
}
