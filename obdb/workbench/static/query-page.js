// The editor, with the query's SQL beside it and its results below.
import { byId, fill, html, problem, remark } from "./dom.js";
import { createEditor } from "./editor.js";
import { figuresFor } from "./figures.js";
import { languages } from "./language.js";
import { downloadButtons, resultTable, summary } from "./results.js";
import { addNames, ask, Latest } from "./server.js";
import { settings } from "./settings.js";
import { colouredSql } from "./sql.js";
import { address } from "./terms.js";

const running = new Latest();
const measuring = new Latest();
let editor;
let firstText;
let asked; // the parameters of the latest run
let latest; // its answer, if it has one

export function startQueryPage(examples) {
  editor = createEditor(byId("editor"), runEdited);
  const texts = examples.map(
    ({ words, remark, sparql }) => `# ${words}\n# ${remark}\n${sparql.trim()}`,
  );
  const link = ({ words }, at) => html("a", { href: address("query", { text: texts[at] }) }, words);
  fill(
    byId("examples"),
    examples.map((example, at) => html("li", {}, link(example, at))),
  );
  [firstText] = texts;
  byId("run").addEventListener("click", runEdited);
  byId("stop").addEventListener("click", stop);
  byId("analyze").addEventListener("click", measure);
  byId("names").addEventListener("change", showTable);
  byId("show-sql").addEventListener("click", () => choosePanel("sql"));
  byId("show-plan").addEventListener("click", () => choosePanel("plan"));
  byId("examples").addEventListener("click", ({ target }) => {
    if (target.hash === location.hash) editor.text = asked.query; // the address will not change
  });
}

/** Coming back to the page keeps the editor's text, and the results unless a setting has changed. */
export function showQueryPage(parameters, { moveFocus }) {
  const text = parameters.get("text") ?? asked?.query ?? firstText;
  if (text !== asked?.query) editor.text = text;
  if (moveFocus && !byId("examples").contains(document.activeElement)) editor.focus();
  history.replaceState(null, "", address("query", { text }));
  if (JSON.stringify(asked) !== JSON.stringify(parametersOf(text))) run(text);
}

const parametersOf = (query) => ({ query, ...settings(), language: languages().join() });

function runEdited() {
  const { text } = editor;
  if (text !== asked?.query) history.pushState(null, "", address("query", { text }));
  run(text);
}

async function run(query) {
  const signal = running.start();
  measuring.cancel();
  asked = parametersOf(query);
  for (const link of byId("examples").querySelectorAll("a")) {
    link.ariaCurrent = link.hash === location.hash ? "true" : null;
  }
  setBusy(true);
  byId("status").textContent = "Running…";
  try {
    const answer = await ask("run", asked, signal);
    await addNames(answer.rows.flat(), signal).catch(() => signal.throwIfAborted()); // IRIs will do
    showAnswer(answer);
    const figures = await figuresFor(answer.rows.flat(), signal).catch(problem);
    if (!signal.aborted) fill(byId("figures"), figures);
  } catch (error) {
    if (!signal.aborted) showNoAnswer("Failed", problem(error));
  }
}

function stop() {
  running.cancel();
  showNoAnswer("Stopped");
  editor.focus();
}

function showAnswer(answer) {
  showNoAnswer(
    summary(answer),
    answer.warnings.map((text) => html("p", { class: "warning" }, text)),
  );
  latest = answer;
  showTable();
  byId("naming").hidden = !answer.rows.flat().some((term) => term?.name);
  fill(
    byId("downloads"),
    downloadButtons(answer.form, asked, (error) => fill(byId("notes"), problem(error))),
  );
  const rewrites = answer.rewrites.map((text) => html("li", {}, text));
  const list = html("ul", { class: "rewrites", "aria-label": "Rewrites" }, rewrites);
  fill(byId("sql"), rewrites.length > 0 && list, colouredSql(answer.sql));
  fill(byId("plan"), html("pre", {}, [...answer.steps, "", answer.plan].join("\n")));
  byId("analyze").disabled = false;
}

function showTable() {
  fill(byId("results"), resultTable(latest, byId("names").checked));
}

function showNoAnswer(status, notes) {
  byId("naming").hidden = true;
  setBusy(false);
  byId("status").textContent = status;
  fill(byId("notes"), notes);
  for (const id of ["results", "downloads", "figures", "sql", "plan"]) fill(byId(id));
  byId("analyze").disabled = true;
}

function setBusy(busy) {
  byId("answer").ariaBusy = busy;
  byId("stop").hidden = !busy;
}

function choosePanel(chosen) {
  for (const name of ["sql", "plan"]) {
    byId(name).hidden = name !== chosen;
    byId(`show-${name}`).ariaPressed = name === chosen;
  }
  byId("analyze").hidden = chosen !== "plan";
}

async function measure() {
  const signal = measuring.start();
  fill(byId("plan"), remark("Running the whole query…"));
  const shown = await ask("analyze", asked, signal).then(
    ({ plan }) => html("pre", {}, plan),
    problem,
  );
  if (!signal.aborted) fill(byId("plan"), shown);
}
