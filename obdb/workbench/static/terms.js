// RDF terms, which come as in SPARQL's JSON results.
import { capitalized, html } from "./dom.js";
import { collator } from "./language.js";
import { WORDS } from "./words.js";

const XSD = "http://www.w3.org/2001/XMLSchema#";
const NUMBERS = new Set(["integer", "decimal", "double", "float"].map((name) => XSD + name));
const LOCAL_NAME = /^(?:[\p{L}\d_](?:[\p{L}\d_.-]*[\p{L}\d_-])?)?$/u;
const RUNS_CODE = /^(?:javascript|vbscript|data):/i;
const LONGEST_SHOWN = 300;

/** The database's prefixes, as a map from prefix to namespace. */
export const prefixes = Object.create(null);

export const isNumber = (term) => NUMBERS.has(term?.datatype);
export const isResource = (term) => term?.type === "uri" || term?.type === "bnode";
export const address = (page, parameters) => `#/${page}?${new URLSearchParams(parameters)}`;
export const addressOf = (term) => address("resource", { node: written(term) });

/** The prefixed name with the longest namespace, or else the IRI in brackets. */
export function shortened(iri, known = prefixes) {
  let [best, length] = [`<${iri}>`, 0];
  for (const [name, namespace] of Object.entries(known)) {
    if (namespace.length < length || !iri.startsWith(namespace)) continue;
    const local = iri.slice(namespace.length);
    if (LOCAL_NAME.test(local)) [best, length] = [`${name}:${local}`, namespace.length];
  }
  return best;
}

/** The term in Turtle. With prefixes it is for display, and a long blank node is shortened. */
export function written(term, known = null) {
  if (term.type === "uri") return shortened(term.value, known ?? {});
  if (term.type === "bnode") {
    return `_:${known ? term.value.replace(/^(.{6}).{4,}(.{4})$/, "$1…$2") : term.value}`;
  }
  if (term.type === "triple") {
    return `<<( ${partsOf(term.value)
      .map((part) => written(part, known))
      .join(" ")} )>>`;
  }
  return JSON.stringify(term.value) + suffix(term, known ?? {});
}

/** What a term is called: its name, or else the end of its IRI; for a literal, its text. */
export function captionOf(term) {
  if (term.type === "literal") return term.value || "(empty)";
  if (term.type === "triple") return partsOf(term.value).map(captionOf).join(" ");
  if (term.type === "bnode") return term.name ?? "(unnamed)";
  return WORDS.get(term.value) ?? term.name ?? endOf(term.value);
}

/** The same for a property or a class, whose IRI may run its words together. */
export function wordsOf(term) {
  if (term.name || term.type !== "uri") return captionOf(term).replaceAll("_", " ");
  return captionOf(term)
    .replace(/(?<=[\p{Ll}\d])\p{Lu}(?!\p{Lu})/gu, (letter) => ` ${letter.toLowerCase()}`)
    .replace(/(?<=\p{Ll})(?=\p{Lu})|_/gu, " ");
}

export const titleOf = (term) => capitalized(wordsOf(term));

function endOf(iri) {
  const obo = iri.match(/^http:\/\/purl\.obolibrary\.org\/obo\/([A-Za-z]+)_(\w+)$/);
  if (obo) return `${obo[1]}:${obo[2]}`;
  const end = iri.match(/^(?:https?|file):\/\/.*[/#]([^/#]+)\/?$|^urn:.*:(.+)$/s);
  try {
    return end ? decodeURIComponent(end[1] ?? end[2]) : iri;
  } catch {
    return end[1] ?? end[2];
  }
}

/** Sorts as the reader's language does, and numbers by their value. */
export function sortedByName(items, termOf = (item) => item) {
  const { compare } = collator();
  const keyed = items.map((item) => {
    const term = termOf(item);
    const isUnnamed = term.type === "bnode" && !term.name;
    return { item, isUnnamed, name: captionOf(term), value: isNumber(term) ? +term.value : NaN };
  });
  keyed.sort((a, b) => a.isUnnamed - b.isUnnamed || a.value - b.value || compare(a.name, b.name));
  return keyed.map(({ item }) => item);
}

export const partsOf = (triple) => [triple.subject, triple.predicate, triple.object];

export function isLinked(term) {
  return isResource(term) && !RUNS_CODE.test(term.value.replace(/[\0- ]/g, ""));
}

/** A link leads to the resource's page here, and never to the IRI itself. That is its tooltip. */
export function nameElement(term, text = captionOf(term)) {
  if (term.type === "literal") return literalElement(term, null);
  const attributes = { class: `node ${term.type}`, dir: "auto" };
  if (isResource(term)) attributes.title = term.type === "uri" ? term.value : written(term);
  if (!isLinked(term)) return html("span", attributes, text);
  return html("a", { ...attributes, href: addressOf(term) }, text);
}

export const propertyElement = (term) => nameElement(term, wordsOf(term));

/** The term as a query would have it. */
export function termElement(term, known = prefixes) {
  if (term.type === "literal") return literalElement(term, known);
  const element = nameElement(term, written(term, known));
  element.classList.add("term");
  return element;
}

/** With no prefixes, it has no datatype beside it. */
function literalElement(term, known) {
  if (isNumber(term) || term.datatype === `${XSD}boolean`) {
    return html(
      "span",
      { class: known ? "term value" : "value", title: shortened(term.datatype) },
      term.value,
    );
  }
  const text = html(
    "bdi",
    { lang: term["xml:lang"], dir: term["its:dir"] },
    term.value.slice(0, LONGEST_SHOWN),
  );
  const showAll = (event) => {
    text.textContent = term.value;
    event.target.remove();
  };
  return html(
    "span",
    { class: "literal" },
    text,
    term.value.length > LONGEST_SHOWN &&
      html("button", { class: "small", onclick: showAll }, "more"),
    html("span", { class: "suffix" }, known ? suffix(term, known) : term["xml:lang"]),
  );
}

function suffix(term, known) {
  if (term["xml:lang"]) return `@${[term["xml:lang"], term["its:dir"]].filter(Boolean).join("--")}`;
  return term.datatype ? `^^${shortened(term.datatype, known)}` : "";
}
