// Inference, graph, threshold and language. They live in the URL, so a link gives the same answer.
import { byId, fill, html } from "./dom.js";
import { chooseLanguage, chosenLanguage, languageName, languages } from "./language.js";

const [infer, union, threshold] = ["infer", "union", "threshold"].map(byId);
const SWITCHES = Object.entries({ infer, "union-default-graph": union });
let defaults = {}; // the database's own

/** The settings as parameters of /sparql, leaving out those at the database's default. */
export function settings() {
  const changed = SWITCHES.filter(([name, { checked }]) => checked !== defaults[name]);
  return {
    ...Object.fromEntries(changed.map(([name, { checked }]) => [name, checked])),
    ...(threshold.valueAsNumber > 0 && { threshold: threshold.value }),
  };
}

export function startSettings(start, onChange) {
  const given = new URLSearchParams(location.search);
  ({ defaults } = start);
  for (const [name, input] of SWITCHES) {
    input.checked = given.has(name) ? given.get(name) === "true" : defaults[name];
  }
  threshold.value = Number(given.get("threshold")) || 0;
  byId("graphs").hidden = !start.hasGraphs && !union.checked;
  startLanguages(start.languages, given.get("language"));
  showThreshold();
  threshold.addEventListener("input", showThreshold);
  byId("settings").addEventListener("change", () => {
    writeSettings();
    onChange();
  });
  addEventListener("popstate", writeSettings);
}

function startLanguages(inUse, given) {
  const select = byId("language");
  chooseLanguage(given);
  const tags = [...new Set([...inUse, chosenLanguage()])].filter(Boolean);
  const option = (tag) => html("option", { value: tag, lang: tag }, languageName(tag));
  fill(select, tags.map(option)).hidden = tags.length < 2;
  const wanted = languages().flatMap((tag) => [tag, tag.split("-")[0]]);
  select.value = [...wanted, "en", ...tags].find((tag) => tags.includes(tag));
  select.addEventListener("change", () => chooseLanguage(select.value));
}

function writeSettings() {
  const address = new URL(document.URL); // unlike `location`, this keeps the URL's password
  const language = chosenLanguage();
  address.search = new URLSearchParams({ ...settings(), ...(language && { language }) });
  history.replaceState(null, "", address);
}

function showThreshold() {
  const value = threshold.valueAsNumber;
  byId("threshold-text").textContent = value ? `≥ ${value.toFixed(2)}` : "any";
}
