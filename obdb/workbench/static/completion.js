// What the editor offers as one types.
import { ask } from "./server.js";
import { captionOf, prefixes, shortened } from "./terms.js";

const KEYWORDS =
  `SELECT CONSTRUCT DESCRIBE ASK WHERE PREFIX BASE DISTINCT FROM NAMED OPTIONAL UNION MINUS
  GRAPH SERVICE FILTER EXISTS NOT BIND VALUES GROUP ORDER HAVING LIMIT OFFSET DESC COUNT SUM AVG MIN MAX
  SAMPLE GROUP_CONCAT BOUND COALESCE CONCAT CONTAINS DATATYPE LANG LANGMATCHES LCASE REGEX REPLACE STR
  STRSTARTS STRENDS STRLEN SUBSTR UCASE YEAR isIRI isBlank isLiteral isNumeric`.split(/\s+/);
const PREFIXED_NAME = /(?:\p{L}[\p{L}\d_.-]*)?:[\p{L}\d_-]*/u;
const CLOSED = /<[^<>\s]*>|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/g;

/** The classes and properties after a prefix, or in an IRI that has been begun. */
export async function completeName(context) {
  if (isInText(context)) return null;
  const known = declared(context);
  const iri = context.matchBefore(/<[a-z][^<>\s]*/i);
  if (iri) {
    const terms = await matching(iri.text.slice(1), "");
    const options = terms.map((term) => ({ label: `<${term.iri}>`, detail: term.kind }));
    const closed = context.state.sliceDoc(context.pos, context.pos + 1) === ">";
    return { from: iri.from, to: context.pos + closed, options, filter: false };
  }
  const name = context.matchBefore(PREFIXED_NAME);
  const [prefix, word] = name?.text.split(":") ?? [];
  if (!name || !Object.hasOwn(known, prefix)) return null;
  const terms = await matching(known[prefix], word);
  return { from: name.from, options: named(terms, { [prefix]: known[prefix] }) };
}

/** The nodes whose names have the word that is being typed, even after a prefix. `_` is a space. */
export async function completeByName(context) {
  const typed = context.matchBefore(/[?$@<]?(?:[\p{L}\d_.-]*:)?[\p{L}\p{M}\d_-]*/u);
  const [word, prefix] = typed.text.split(":").reverse();
  const isTerm = !/^[?$@<]/.test(typed.text) && !context.matchBefore(/<\S+|PREFIX\s+\S*/i);
  // Enter after a keyword must start a new line.
  const isWord = word.length >= 3 && /\p{L}/u.test(word) && !KEYWORDS.includes(word.toUpperCase());
  if (isInText(context) || !isTerm || !isWord) return null;
  const known = declared(context);
  const { hits } = await ask("find", { words: word }).catch(() => ({ hits: [] }));
  const options = hits
    .filter(
      ({ term }) => term.name && (prefix === undefined || term.value.startsWith(known[prefix])),
    )
    .map(({ term }) => {
      const apply = shortened(term.value, known);
      return { label: captionOf(term), detail: apply, apply };
    });
  return { from: typed.from, options, filter: false };
}

/** Completes variables; and for a bare word, keywords, prefixes, and the IRIs that contain it. */
export async function completeWord(context) {
  const word = context.matchBefore(/[?$]?[\p{L}\d_]*/u);
  if (isInText(context) || context.matchBefore(PREFIXED_NAME) || context.matchBefore(/<\S+/))
    return null;
  if (/^[?$]/.test(word.text)) {
    const variables = new Set(context.state.doc.toString().match(/[?$][\p{L}\d_]+/gu));
    return { from: word.from, options: [...variables].map((label) => ({ label })) };
  }
  // One letter may be the keyword `a`, after which Enter must start a new line.
  if (!context.explicit && !/^\p{L}./u.test(word.text)) return null;
  const known = declared(context);
  const isDeclaring = context.matchBefore(/PREFIX\s+[\p{L}\d_]*/iu);
  const prefixOptions = Object.entries(known).map(([name, namespace]) =>
    isDeclaring ? { label: `${name}: <${namespace}>` } : { label: `${name}:`, detail: namespace },
  );
  if (isDeclaring) return { from: word.from, options: prefixOptions };
  const keywords = KEYWORDS.map((label) => ({ label, boost: 1 }));
  const names = named(await matching("", word.text), known);
  return { from: word.from, options: [...keywords, ...prefixOptions, ...names] };
}

async function matching(namespace, word) {
  return (await ask("complete", { namespace, word }).catch(() => ({ terms: [] }))).terms;
}

function named(terms, known) {
  return terms.map(({ iri, kind }) => ({ label: shortened(iri, known), detail: kind }));
}

function declared({ state }) {
  const found = state.doc.toString().matchAll(/PREFIX\s+([^\s:]*):\s*<([^<>\s]*)>/gi);
  return { ...prefixes, ...Object.fromEntries([...found].map((match) => match.slice(1))) };
}

/** Whether the cursor is in a string or a comment. */
function isInText({ state, pos }) {
  const before = state.sliceDoc(state.doc.lineAt(pos).from, pos);
  return /["'#]/.test(before.replace(CLOSED, "").replace(/<[^<>\s]*$/, ""));
}
