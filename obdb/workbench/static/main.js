// Starts the workbench, and shows the page that the address names.
import { byId, fill, problem } from "./dom.js";
import { explorePage, updateExplorePage } from "./explore/page.js";
import { startFinder } from "./finder.js";
import { hierarchyPage } from "./hierarchy-page.js";
import { showQueryPage, startQueryPage } from "./query-page.js";
import { resourcePage } from "./resource-page.js";
import { ask, Latest } from "./server.js";
import { startSettings } from "./settings.js";
import { prefixes } from "./terms.js";

const PAGES = new Map([
  ["explore", explorePage],
  ["resource", resourcePage],
  ["hierarchy", hierarchyPage],
]);
const page = byId("page");
const loading = new Latest();

async function show({ moveFocus }) {
  const [, wanted, search] = location.hash.match(/^#\/(\w+)\??(.*)/) ?? [];
  const name = PAGES.has(wanted) || wanted === "query" ? wanted : "explore";
  const parameters = new URLSearchParams(search);
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  if (name === "explore" && updateExplorePage(parameters)) return;
  const signal = loading.start();
  for (const link of document.querySelectorAll("header nav a")) {
    link.ariaCurrent = link.hash === `#/${name}` ? "page" : null;
  }
  document.title = "obdb";
  document.body.dataset.page = name; // for the styles, which hide the settings that do not apply
  byId("query").hidden = name !== "query";
  page.hidden = name === "query";
  if (name === "query") {
    fill(page);
    return showQueryPage(parameters, { moveFocus });
  }
  page.ariaBusy = true;
  const content = await PAGES.get(name)(parameters, signal).catch(problem);
  if (signal.aborted) return;
  const hadFocus = page.querySelector(":focus")?.id;
  fill(page, content).ariaBusy = false;
  if (hadFocus && byId(hadFocus)) {
    byId(hadFocus).focus();
  } else if (moveFocus && document.activeElement !== byId("find")) {
    scrollTo(0, 0);
    (page.querySelector("[role=treeitem]") ?? page).focus({ preventScroll: true });
  }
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
