// Requests to the server. URLs are relative, so the page also works under a proxy's path.
import { languages } from "./language.js";
import { isResource, written } from "./terms.js";

/** Posts to one of the internal routes. An array value is sent as a repeated parameter. */
export async function ask(route, parameters = {}, signal = undefined) {
  const body = parameters instanceof URLSearchParams ? parameters : form(parameters);
  body.set("language", languages().join());
  return (await send(`workbench/${route}`, { method: "POST", body, signal })).json();
}

/** Gives their names to the nodes among terms that came without. */
export async function addNames(terms, signal) {
  const nodes = Map.groupBy(terms.filter(isResource), (term) => written(term));
  if (!nodes.size) return;
  const { names } = await ask("names", { node: [...nodes.keys()] }, signal);
  [...nodes.values()].forEach((same, at) => same.forEach((term) => (term.name = names[at])));
}

export async function proofOf(triple, signal) {
  const headers = { Accept: "application/json" };
  return (await send(`why?${form(triple)}`, { headers, signal })).json();
}

export async function wholeResult(parameters, mediaType) {
  const headers = { Accept: mediaType };
  return (await send("sparql", { method: "POST", body: form(parameters), headers })).blob();
}

/** A task whose latest run alone matters: starting it again cancels the run under way. */
export class Latest {
  #controller = new AbortController();

  start() {
    this.cancel();
    this.#controller = new AbortController();
    return this.#controller.signal;
  }

  cancel() {
    this.#controller.abort();
  }
}

function form(parameters) {
  const pairs = Object.entries(parameters).flatMap(([name, values]) =>
    [values ?? []].flat().map((value) => [name, value]),
  );
  return new URLSearchParams(pairs);
}

async function send(address, options) {
  // The document's URL can hold a password, and `fetch` refuses such a URL as its base.
  const url = new URL(address, location.origin + location.pathname);
  const response = await fetch(url, options).catch((error) => {
    throw options.signal?.aborted
      ? error
      : new Error("The server does not answer. Is obdb running?");
  });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response;
}
