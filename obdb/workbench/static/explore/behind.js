// The SPARQL and the SQL of the selection and of each panel's counts, in a dialog.
import { byId, closable, fill, html, problem, remark } from "../dom.js";
import { ask, Latest } from "../server.js";
import { settings } from "../settings.js";
import { colouredSql } from "../sql.js";
import { address } from "../terms.js";

const dialog = closable(byId("behind"));
const [choice, text] = ["behind-choice", "behind-text"].map(byId);
const explaining = new Latest();

choice.addEventListener("change", explain);

export function showQueries(panels) {
  const option = ({ key, title, sparql }) =>
    html("option", { value: sparql }, key ? `Counts: ${title}` : title);
  fill(choice, panels.filter((panel) => panel.isOpen() && panel.sparql).map(option));
  dialog.showModal();
  explain();
}

async function explain() {
  const signal = explaining.start();
  fill(text, remark("Translating…"));
  const parameters = { query: choice.value, ...settings() };
  const shown = await ask("explain", parameters, signal).then(sections, problem);
  if (!signal.aborted) fill(text, shown);
}

function sections({ sparql, sql, rewrites }) {
  // The editor has to see what Explore sees.
  const link = new URL(document.URL);
  link.searchParams.set("infer", true);
  if (!byId("graphs").hidden) link.searchParams.set("union-default-graph", true);
  const isSame = byId("infer").checked && (byId("graphs").hidden || byId("union").checked);
  const href = (isSame ? "" : link.search) + address("query", { text: sparql });
  const steps = rewrites.map((rewrite) => html("li", {}, rewrite));
  return [
    html("h3", {}, "SPARQL", html("a", { class: "chip", href }, "Open in the editor")),
    html("pre", { class: "sparql" }, sparql),
    html("h3", {}, "SQL"),
    steps.length > 0 && html("ul", { class: "rewrites", "aria-label": "Rewrites" }, steps),
    colouredSql(sql),
  ];
}
