// Taking in files, folders and the synthetic examples.

import * as api from "./api.js";
import { $, counted, reporting } from "./dom.js";
import { joinRecords, sampleFiles } from "./samples.js";
import { changed, select, state } from "./state.js";

const SYNTHETIC_MARKER = "synthetic.md";

const identity = ({ path, file }) => `${file.size} ${file.lastModified} ${path}`;

/** Each of `found` has a file, a path and an origin: file, microphone or example. */
export function add(found) {
  const known = new Map(state.recordings.map((each) => [identity(each), each]));
  const added = found.map((each) => {
    const earlier = known.get(identity(each));
    // Adding a file again is how one that got no answer is retried.
    if (earlier && !earlier.answer?.receipt) earlier.isDue = true;
    if (earlier) return earlier;
    const recording = { patient: "", site: "", label: "", synthetic: false, isDue: true, ...each };
    state.recordings.push(recording);
    return recording;
  });
  select(added[0]);
  state.sound = null;
  changed();
}

const isHidden = (path) => path.split("/").some((part) => /^(\.|~\$|__MACOSX$)/.test(part));

function mayBeAudio(path) {
  const suffix = path.match(/\.[^./]*$/)?.[0].toLowerCase();
  return !suffix || /^\.\d+$/.test(suffix) || state.model.suffixes.includes(suffix);
}

/** A file that was given by itself is always tried, so that it gets its reason. */
async function addFiles(files) {
  await state.ready;
  const isLoose = ({ path }) => !path.includes("/");
  const visible = joinRecords(files.filter((each) => isLoose(each) || !isHidden(each.path)));
  const audio = visible.filter((each) => isLoose(each) || mayBeAudio(each.path));
  audio.push(...(await sampleFiles(visible, audio)));
  const others = visible.length - audio.length;
  $("skipped").textContent = others ? `Left out as not audio: ${counted(others, "file")}.` : "";
  if (!audio.length) throw new Error("There are no recordings in that. Unpack any archive first.");
  audio.sort((one, other) => one.path.localeCompare(other.path, "en", { numeric: true }));
  const synthetic = visible.some(({ file }) => file.name.toLowerCase() === SYNTHETIC_MARKER);
  const named = await api.names(audio.map((each) => each.path));
  add(audio.map((each, i) => ({ ...each, ...named[i], origin: "file", synthetic })));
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
    const patient = `Synthetic ${name}`;
    return { file, path, patient, site: "aortic", origin: "example", synthetic: true };
  };
  add(await Promise.all(["murmur", "normal"].map(example)));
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
