// The map and the timelines of whichever terms have a shape or a period.
import { card, remark } from "./dom.js";
import { map } from "./map.js";
import { ask } from "./server.js";
import { addressOf, captionOf, isLinked, isResource, written } from "./terms.js";
import { timeline } from "./timeline.js";

const GEO = "http://www.opengis.net/ont/geosparql#";

/** `chosen` is the term to stand out, if any. */
export async function figuresFor(terms, known, signal, chosen = null) {
  const distinct = (wanted, text) => [...new Set(terms.filter(wanted).map(text))];
  const literals = (type) =>
    distinct(
      (term) => term?.datatype === GEO + type,
      (term) => term.value,
    );
  const parameters = {
    node: distinct(isResource, (term) => written(term)),
    wkt: literals("wktLiteral"),
    geojson: literals("geoJSONLiteral"),
  };
  if (!Object.values(parameters).flat().length) return [];
  return figureCards(await ask("figures", parameters, signal), known, chosen);
}

export function figureCards({ shapes, periods, more }, known, chosen = null) {
  const captioned = ({ term, name, ...figure }) => ({
    ...figure,
    caption: term && captionOf({ term, name }, known),
    href: isLinked(term) ? addressOf(term) : null,
    isChosen: Boolean(term && chosen && written(term) === written(chosen)),
  });
  const note = () => more && remark("There are more than are drawn.");
  const cards = shapes.length ? [card("Map", map(shapes.map(captioned)), note())] : [];
  for (const axis of new Set(periods.map((period) => period.axis))) {
    const onAxis = periods.filter((period) => period.axis === axis).map(captioned);
    cards.push(card("Timeline", timeline(onAxis, axis), note()));
  }
  return cards;
}
