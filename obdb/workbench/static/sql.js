import { html } from "./dom.js";

// obdb writes every keyword in capitals, so its SQL needs no grammar.
const TOKENS = /('[^']*'|\b[A-Z][A-Z_]+\b|\b\d+(?:\.\d+)?\b)/;
// The SQL of a query with SERVICE or exact shapes holds their rows, and can be very long.
const LONGEST_COLOURED = 100_000;

export function colouredSql(text) {
  const parts = text.length > LONGEST_COLOURED ? [text] : text.split(TOKENS);
  const coloured = (token) =>
    html("span", { class: /^[A-Z]/.test(token) ? "keyword" : "value" }, token);
  return html(
    "pre",
    {},
    parts.map((part, at) => (at % 2 ? coloured(part) : part)),
  );
}
