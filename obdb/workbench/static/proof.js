// The proof of a triple, in a dialog.
import { byId, fill, html, problem, remark } from "./dom.js";
import { Latest, proofOf } from "./server.js";
import { partsOf, termElement, written } from "./terms.js";

const dialog = byId("proof");
const proving = new Latest();

byId("close-proof").addEventListener("click", () => dialog.close());
dialog.addEventListener("click", ({ target }) => {
  if (target === dialog || target.closest("a")) dialog.close(); // the backdrop, or a link
});

export async function showProof(triple) {
  const [s, p, o] = triple.map((term) => written(term));
  const signal = proving.start();
  fill(byId("proof-steps"), remark("Looking for a proof…"));
  dialog.showModal();
  const shown = await proofOf({ s, p, o }, signal).then((proof) => steps([proof]), problem);
  if (!signal.aborted) fill(byId("proof-steps"), shown);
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
      partsOf(proof).map((term) => [termElement(term), " "]),
    ),
    degreeBadge(proof.degree),
    html(
      "span",
      { class: proof.reason === "asserted" ? "badge" : "badge why" },
      proof.reason,
      proof.graph && [" in ", termElement(proof.graph)],
    ),
  );
  return html("li", {}, line, proof.premises.length > 0 && steps(proof.premises));
}
