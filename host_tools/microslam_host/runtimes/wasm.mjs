// Runs FOLDER/program.py on MicroPython: node wasm.mjs PACKAGE FOLDER
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Output } from "./output.mjs";

const [packageFolder, folder] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(join(packageFolder, "micropython.mjs")));
const output = new Output();
const python = await loadMicroPython({
  url: join(packageFolder, "micropython-ulab.wasm"),
  linebuffer: false,
  stdout: (bytes) => output.write(bytes),
  pystack: 16384,
});

function copyIn(from, to) {
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), `${to}/${entry.name}`];
    if (entry.isDirectory()) {
      python.FS.mkdir(target);
      copyIn(source, target);
    } else {
      python.FS.writeFile(target, readFileSync(source));
    }
  }
}

copyIn(folder, "");
python.runPython("step = None");
python.runPython(readFileSync(join(folder, "program.py"), "utf8"));
// This port collects garbage only between calls from JavaScript, so a long job comes in steps.
const step = python.globals.get("step");
while (step?.());
output.flush();
