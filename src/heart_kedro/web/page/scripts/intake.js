// Taking in files, folders and the synthetic examples.

import * as api from "./api.js";
import { $, counted, reporting } from "./dom.js";
import { add } from "./library.js";
import { sortFiles } from "./sorting.js";
import { state } from "./state.js";

const SYNTHETIC_MARKER = "synthetic.md";
const MOST_NAMED = 3;

async function addFiles(files) {
  await state.ready;
  const { recordings, sheets, others } = await sortFiles(files);
  const synthetic = files.some(({ file }) => file.name.toLowerCase() === SYNTHETIC_MARKER);
  const found = recordings.map((each) => ({ ...each, origin: "file", synthetic }));
  const onProgress = (done) => ($("skipped").textContent = `Opening ${done + 1} of ${found.length}…`);
  try {
    if (!found.length && !sheets.length) {
      throw new Error("There are no recordings in that. Unpack any archive first.");
    }
    await add(found, sheets, onProgress);
  } finally {
    const names = others.slice(0, MOST_NAMED).map(({ file }) => file.name).join(", ");
    const which = `${counted(others.length, "file")} (${names}${others.length > MOST_NAMED ? ", …" : ""})`;
    $("skipped").textContent = others.length ? `Left out as not audio: ${which}.` : "";
  }
}

async function walk(entry) {
  if (entry.isFile) {
    // A file that cannot be opened gets a row, which will say that it is empty.
    const file = await new Promise((resolve) =>
      entry.file(resolve, () => resolve(new File([], entry.name))),
    );
    return [{ file, path: entry.fullPath.replace(/^\//, "") }];
  }
  const reader = entry.createReader();
  const found = [];
  // A folder comes in batches, and an empty one ends it.
  for (;;) {
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!batch.length) return found;
    found.push(...(await Promise.all(batch.map(walk))).flat());
  }
}

async function addDropped(event) {
  event.preventDefault();
  document.body.classList.remove("dragging");
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry ? walk(entry) : [{ file, path: file.name }];
  });
  if (found.length) await addFiles((await Promise.all(found)).flat());
}

async function addChosen({ target }) {
  const files = [...target.files];
  target.value = "";
  if (!files.length) return;
  await addFiles(files.map((file) => ({ file, path: file.webkitRelativePath || file.name })));
}

async function addExamples() {
  await state.ready;
  const example = async (name) => {
    const path = `Synthetic ${name}.wav`;
    const file = new File([await api.synthetic(name)], path, { lastModified: 0 });
    const named = { patient: `Synthetic ${name}`, site: "aortic" };
    return { file, path, named, origin: "example", synthetic: true };
  };
  await add(await Promise.all(["murmur", "normal"].map(example)));
}

export function startIntake() {
  for (const name of ["files", "folder"]) {
    $(`choose-${name}`).onclick = () => $(name).click();
    $(name).onchange = reporting(addChosen);
  }
  $("example").onclick = reporting(addExamples);
  document.ondragover = (event) => {
    event.preventDefault();
    document.body.classList.add("dragging");
  };
  document.ondragleave = () => document.body.classList.remove("dragging");
  document.ondrop = reporting(addDropped);
}
