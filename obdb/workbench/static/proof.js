// The proof of a triple, in a dialog.
import { byId, closable, fill, html, problem, remark } from "./dom.js";
import { addNames, Latest, proofOf } from "./server.js";
import { nameElement, partsOf, propertyElement, written } from "./terms.js";

const dialog = closable(byId("proof"));
const proving = new Latest();

export async function showProof(triple) {
  const [s, p, o] = triple.map((term) => written(term));
  const signal = proving.start();
  fill(byId("proof-steps"), remark("Looking for a proof…"));
  dialog.showModal();
  const shown = await namedSteps({ s, p, o }, signal).catch(problem);
  if (!signal.aborted) fill(byId("proof-steps"), shown);
}

async function namedSteps(triple, signal) {
  const proof = await proofOf(triple, signal);
  const termsOf = (step) => [...partsOf(step), step.graph, ...step.premises.flatMap(termsOf)];
  await addNames(termsOf(proof), signal);
  return steps([proof]);
}

export function degreeBadge(degree) {
  return degree < 1 && html("span", { class: "badge" }, `degree ${degree}`);
}

function steps(proofs) {
  return html("ul", {}, proofs.map(step));
}

function step(proof) {
  const line = html(
    "div",
    { class: "step" },
    html(
      "span",
      { class: "triple" },
      [nameElement(proof.subject), " ", propertyElement(proof.predicate), " "],
      nameElement(proof.object),
    ),
    degreeBadge(proof.degree),
    html(
      "span",
      { class: proof.reason === "asserted" ? "badge" : "badge why" },
      proof.reason === "asserted" ? "stated" : proof.reason,
      proof.graph && [" in ", nameElement(proof.graph)],
    ),
  );
  return html("li", {}, line, proof.premises.length > 0 && steps(proof.premises));
}
