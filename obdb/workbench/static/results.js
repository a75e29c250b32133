// A query's answer as a table, and as files.
import { counted, html, remark } from "./dom.js";
import { guardedCsv, guardedTsv } from "./formulas.js";
import { wholeResult } from "./server.js";
import { isNumber, nameElement, prefixes, termElement } from "./terms.js";

export const TABLE_FORMATS = [
  ["Excel", "xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"],
  ["CSV", "csv", "text/csv"],
  ["TSV", "tsv", "text/tab-separated-values"],
  ["JSON", "json", "application/sparql-results+json"],
  ["XML", "xml", "application/sparql-results+xml"],
];
const GRAPH_FORMATS = [
  ["Turtle", "ttl", "text/turtle"],
  ["N-Triples", "nt", "application/n-triples"],
  ["JSON-LD", "jsonld", "application/ld+json"],
  ["RDF/XML", "rdf", "application/rdf+xml"],
];
const GUARDS = { csv: guardedCsv, tsv: guardedTsv };

const isGraph = (form) => form === "CONSTRUCT" || form === "DESCRIBE";

export function summary({ form, rows, more, seconds }) {
  const time = seconds < 1 ? `${Math.ceil(seconds * 1000)} ms` : `${seconds.toFixed(1)} s`;
  if (form === "ASK") return time;
  const count = counted(rows.length, isGraph(form) ? "triple" : "row");
  return more ? `The first ${count} in ${time}. A download has them all` : `${count} in ${time}`;
}

/** A node with no name is always shown as a query would have it. */
export function resultTable({ form, columns, rows, prefixes: known }, showsNames) {
  if (form === "ASK") return html("p", { class: "truth" }, String(rows.length > 0));
  if (!rows.length) return remark("Nothing matches.");
  const classes = columns.map((_, at) =>
    rows.every((row) => !row[at] || isNumber(row[at])) ? "numeric" : null,
  );
  const heads = columns.map((name, at) => html("th", { scope: "col", class: classes[at] }, name));
  const shown = (term) => (showsNames && term.name ? nameElement(term) : termElement(term, known));
  const cell = (term, at) => html("td", { class: classes[at] }, term && shown(term));
  const line = (row, at) => html("tr", {}, html("td", { class: "ordinal" }, at + 1), row.map(cell));
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, html("th", { class: "ordinal", "aria-label": "Row" }), heads)),
    html("tbody", {}, rows.map(line)),
  );
}

export function downloadButtons(form, asked, onError) {
  // /sparql does not predeclare the database's prefixes. The query's own follow, and override them.
  const prologue = Object.entries(prefixes)
    .filter(([name]) => asked.query.includes(`${name}:`))
    .map(([name, namespace]) => `PREFIX ${name}: <${namespace}> `);
  const whole = async () => ({ ...asked, query: prologue.join("") + asked.query });
  const formats = isGraph(form) ? GRAPH_FORMATS : TABLE_FORMATS;
  return formats.map((format) => downloadButton(format, "results", whole, onError));
}

/** `parameters` is a function that gives those of /sparql. */
export function downloadButton([name, ending, mediaType], stem, parameters, onError) {
  async function download() {
    const file = await wholeResult(await parameters(), mediaType);
    const content = ending in GUARDS ? GUARDS[ending](await file.text()) : file;
    const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
    html("a", { href, download: `${stem}.${ending}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
  async function onclick() {
    button.ariaBusy = true;
    await download().catch(onError);
    button.ariaBusy = false;
  }
  const attributes = { class: "small", "aria-label": `Download as ${name}`, onclick };
  const button = html("button", attributes, `↓ ${name}`);
  return button;
}
