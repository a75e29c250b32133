// The map and the timelines of whichever terms have a shape or a period.
import { card, remark } from "./dom.js";
import { map } from "./map.js";
import { ask } from "./server.js";
import { addressOf, captionOf, isLinked, isResource, written } from "./terms.js";
import { timeline } from "./timeline.js";

const GEO = "http://www.opengis.net/ont/geosparql#";

export const isShape = (term) => Boolean(term?.datatype?.startsWith(GEO));

/** A figure from the server, with what a picture shows of its node. */
export function captioned({ term, ...figure }, chosen = null) {
  return {
    ...figure,
    caption: term && (term.name || term.type !== "bnode") ? captionOf(term) : null,
    href: isLinked(term) ? addressOf(term) : null,
    isChosen: Boolean(term && chosen && written(term) === written(chosen)),
  };
}

/** `chosen` is the term to stand out, if any. */
export async function figuresFor(terms, signal, chosen = null) {
  const distinct = (wanted) => [...new Map(terms.filter(wanted).map((t) => [written(t), t]))];
  const literals = distinct(isShape).map(([, term]) => term);
  const parameters = {
    node: distinct(isResource).map(([text]) => text),
    literal: literals.map((term) => term.value),
    datatype: literals.map((term) => term.datatype),
  };
  if (!Object.values(parameters).flat().length) return [];
  return figureCards(await ask("figures", parameters, signal), chosen);
}

export function figureCards(found, chosen = null) {
  const { more } = found;
  const [shapes, periods] = [found.shapes, found.periods].map((figures) =>
    figures.map((figure) => captioned(figure, chosen)),
  );
  const note = () => more && remark("There are more than are drawn.");
  const cards = shapes.length ? [card("Map", map(shapes).element, note())] : [];
  for (const axis of new Set(periods.map((period) => period.axis))) {
    const onAxis = periods.filter((period) => period.axis === axis);
    cards.push(card("Timeline", timeline(onAxis, axis), note()));
  }
  return cards;
}
