// Starts the workbench, and shows the page that the address names.
import { byId, fill, html, problem } from "./dom.js";
import { hierarchyPage } from "./hierarchy-page.js";
import { showQueryPage, startQueryPage } from "./query-page.js";
import { resourcePage } from "./resource-page.js";
import { ask, Latest } from "./server.js";
import { startSettings } from "./settings.js";
import { address, prefixes, shortened } from "./terms.js";

const PAGES = new Map([
  ["resource", resourcePage],
  ["hierarchy", hierarchyPage],
]);
const page = byId("page");
const loading = new Latest();

async function show({ moveFocus }) {
  const [, wanted, search] = location.hash.match(/^#\/(\w+)\??(.*)/) ?? [];
  const name = PAGES.has(wanted) ? wanted : "query";
  const parameters = new URLSearchParams(search);
  const signal = loading.start();
  for (const link of document.querySelectorAll("header nav a")) {
    link.ariaCurrent = link.hash === `#/${name}` ? "page" : null;
  }
  document.title = "obdb";
  byId("proof").close();
  byId("query").hidden = name !== "query";
  page.hidden = name === "query";
  if (name === "query") {
    fill(page);
    return showQueryPage(parameters, { moveFocus });
  }
  page.ariaBusy = true;
  const content = await PAGES.get(name)(parameters, signal).catch(problem);
  if (signal.aborted) return;
  fill(page, content).ariaBusy = false;
  if (moveFocus) {
    scrollTo(0, 0);
    (page.querySelector("[role=treeitem]") ?? page).focus({ preventScroll: true });
  }
}

function startFinder() {
  const input = byId("find");
  const suggesting = new Latest();
  input.addEventListener("input", async () => {
    const parameters = { namespace: "", word: input.value.split(/[:/#<]/).pop() };
    const found = await ask("complete", parameters, suggesting.start()).catch(() => null);
    const option = ({ iri, kind }) => html("option", { value: shortened(iri) }, kind);
    if (found) fill(byId("found"), found.terms.map(option));
  });
  input.addEventListener("keydown", (event) => {
    const text = input.value.trim();
    if (event.key !== "Enter" || !text) return;
    location.hash = address("resource", { node: text.includes(":") ? text : `:${text}` });
    input.value = "";
  });
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target === input || event.target.isContentEditable) return;
    event.preventDefault();
    input.focus();
  });
}

startFinder();
try {
  const start = await ask("start");
  Object.assign(prefixes, start.prefixes);
  startSettings(start, () => show({ moveFocus: false }));
  startQueryPage(start.examples);
  addEventListener("hashchange", () => show({ moveFocus: true }));
  show({ moveFocus: document.activeElement !== byId("find") });
} catch (error) {
  fill(page, problem(error)).hidden = false;
}
