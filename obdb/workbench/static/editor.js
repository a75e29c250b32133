// The SPARQL editor.
import { completeByName, completeName, completeWord } from "./completion.js";
import { ask } from "./server.js";
import * as cm from "./vendor/codemirror.js";

const highlighter = cm.tagHighlighter([
  { tag: [cm.tags.keyword, cm.tags.standard(cm.tags.variableName)], class: "keyword" },
  { tag: cm.tags.local(cm.tags.variableName), class: "variable" },
  { tag: cm.tags.atom, class: "name" },
  { tag: [cm.tags.string, cm.tags.meta], class: "string" },
  { tag: cm.tags.number, class: "value" },
  { tag: cm.tags.comment, class: "comment" },
]);

// CodeMirror's SPARQL mode has no number token, and ends a name at its first accented letter.
const sparql = cm.StreamLanguage.define({
  ...cm.sparql,
  token(stream, state) {
    const style = cm.sparql.token(stream, state);
    if (style === "atom" && !stream.current().startsWith("<")) stream.match(/^[\p{L}\d_-]+/u);
    if (style !== "variable" || !/^\d+$/.test(stream.current())) return style;
    stream.match(/^\.\d+/);
    return "number";
  },
});

export function createEditor(parent, run) {
  const view = new cm.EditorView({
    parent,
    extensions: [
      cm.EditorView.cspNonce.of(document.querySelector("link[nonce]").nonce),
      cm.EditorView.contentAttributes.of({ "aria-label": "SPARQL query" }),
      cm.EditorView.lineWrapping,
      cm.placeholder("SELECT * { ?s ?p ?o } LIMIT 10"),
      cm.lineNumbers(),
      cm.history(),
      cm.indentOnInput(),
      cm.bracketMatching(),
      cm.closeBrackets(),
      sparql,
      cm.syntaxHighlighting(highlighter),
      cm.autocompletion({ override: [completeName, completeWord, completeByName], icons: false }),
      cm.linter(findMistake, { delay: 400 }),
      cm.keymap.of([
        { key: "Mod-Enter", run: () => (run(), true) },
        { key: "Tab", run: cm.acceptCompletion },
        ...cm.closeBracketsKeymap,
        ...cm.defaultKeymap,
        ...cm.historyKeymap,
        ...cm.lintKeymap,
      ]),
    ],
  });
  return {
    focus: () => view.focus(),
    get text() {
      return view.state.doc.toString();
    },
    set text(insert) {
      view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert } });
    },
  };
}

async function findMistake({ state: { doc } }) {
  const query = doc.toString();
  const { mistake } = query.trim() ? await ask("check", { query }).catch(() => ({})) : {};
  if (!mistake) return [];
  const line = doc.line(Math.min(mistake.line ?? 1, doc.lines));
  // The server counts characters, and the editor counts UTF-16 units.
  const start = [...line.text].slice(0, (mistake.column ?? 1) - 1).join("").length;
  const from = line.from + start;
  const to = from + line.text.slice(start).match(/^\S*/)[0].length;
  const message = [mistake.cause, mistake.hint].filter(Boolean).join("\n");
  return [{ from, to, message, severity: "error" }];
}
