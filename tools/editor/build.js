// Bundles CodeMirror for the workbench, and gathers the licences of what went into the bundle.
import { readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const vendor = "../../obdb/workbench/static/vendor";

const { metafile } = await build({
  entryPoints: ["entry.js"],
  outfile: `${vendor}/codemirror.js`,
  banner: { js: "// CodeMirror 6, built by `make editor`. Its licences are in LICENSES.txt." },
  bundle: true,
  format: "esm",
  minify: true,
  metafile: true,
});

const folders = Object.keys(metafile.inputs).flatMap(
  (path) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? [],
);
const licences = [...new Set(folders)].sort().map((folder) => {
  const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  return `${name} ${version}\n\n${readFileSync(`${folder}/LICENSE`, "utf8").trim()}\n`;
});
writeFileSync(`${vendor}/LICENSES.txt`, licences.join(`\n${"-".repeat(80)}\n\n`));
