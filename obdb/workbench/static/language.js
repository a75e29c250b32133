// The reader's language: the one chosen on the page, and then the browser's.

let chosen = null;

export const chosenLanguage = () => chosen;
export const languages = () => [chosen, ...navigator.languages].filter(isValid);
export const collator = () => new Intl.Collator(languages(), { numeric: true });

export function chooseLanguage(tag) {
  chosen = isValid(tag) ? tag : null;
}

/** Of literals in several languages, those in the best one. Other terms are all kept. */
export function inBestLanguage(terms) {
  const primary = (tag) => tag?.split("-")[0].toLowerCase();
  const present = terms.map((term) => primary(term["xml:lang"])).filter(Boolean);
  const best = [...languages().map(primary), "en", ...present].find((tag) => present.includes(tag));
  return terms.filter((term) => !term["xml:lang"] || primary(term["xml:lang"]) === best);
}

/** In the language itself, or in another. */
export function languageName(tag, inLanguage = tag) {
  if (!isValid(tag)) return tag;
  return new Intl.DisplayNames([inLanguage, "en"], { type: "language" }).of(tag.split("-")[0]);
}

function isValid(tag) {
  try {
    return Boolean(tag && Intl.getCanonicalLocales(tag) && /^[a-z]{2,3}(-|$)/i.test(tag));
  } catch {
    return false;
  }
}
