// Putting recordings and sheets in the list, each with its label, patient and site.

import * as api from "./api.js";
import { counted } from "./dom.js";
import { fingerprint, keep, recall, separateTyped } from "./kept.js";
import { changed, fileName, select, state } from "./state.js";

const OPEN_AT_ONCE = 8;

const identity = ({ path, file }) => `${file.size} ${file.lastModified} ${path}`;
const topFolder = ({ path }) => path.slice(0, path.indexOf("/") + 1);
const warning = (text) => ({ severity: "warning", text });

/** Each gets its file's name, with as many of its folders as tell them all apart. */
function nameApart(recordings) {
  const distinct = (field) => new Set(recordings.map((each) => each[field])).size;
  let depth = 0;
  do {
    depth++;
    for (const each of recordings) each.name = each.path.split("/").slice(-depth).join("/");
  } while (distinct("name") < distinct("path"));
  const seen = new Map();
  for (const each of recordings) {
    seen.set(each.name, (seen.get(each.name) ?? 0) + 1);
    if (seen.get(each.name) > 1) each.name += ` (${seen.get(each.name)})`;
  }
}

/** Those of the list that this drop shows to have been moved, changed or deleted. */
async function goneSince(found) {
  const [again, tops, names] = [identity, topFolder, fileName].map((of) => new Set(found.map(of)));
  const doubtful = state.recordings.filter(
    (each) =>
      !again.has(identity(each)) &&
      (names.has(fileName(each)) || (topFolder(each) && tops.has(topFolder(each)))),
  );
  const isThere = ({ file }) => file.slice(0, 1).arrayBuffer().then(Boolean, () => false);
  const there = await Promise.all(doubtful.map(isThere));
  return new Set(doubtful.filter((_, i) => !there[i]));
}

/** The sheets to read from now on. A folder that is added again brings its present ones. */
async function withSheets(dropped, found, notes) {
  const [paths, tops] = [new Set(dropped.map((each) => each.path)), new Set(found.map(topFolder))];
  const isReplaced = (each) => paths.has(each.path) || (topFolder(each) && tops.has(topFolder(each)));
  const sheets = state.sheets.filter((each) => !isReplaced(each));
  // They travel as text, which is a third larger, and the recordings' paths go with them.
  let room = state.model.max_bytes / 2 - sheets.reduce((sum, each) => sum + each.content.length, 0);
  for (const { path, file } of dropped) {
    const sheet = file.size <= room && (await api.toSend(path, file).catch(() => null));
    const why = sheet === false ? "it is too large for this page" : "it cannot be opened";
    if (sheet) sheets.push(sheet);
    else notes.push(warning(`${path} was not read: ${why}.`));
    room -= sheet ? sheet.content.length : 0;
  }
  return sheets;
}

/** All the files are read anew, since one folder can show what another is. */
async function describe(recordings, sheets) {
  const files = recordings.filter((each) => each.origin === "file");
  if (!files.length) {
    const waiting = ({ path }) =>
      warning(`No sound can be read from ${path}. If it is a sheet, add its recordings.`);
    return sheets.map(waiting);
  }
  const reading = await api.folder(files.map((each) => each.path), sheets);
  files.forEach((each, i) => Object.assign(each, reading.recordings[i]));
  const twice = files.length - new Set(files.map((each) => each.path)).size;
  const text =
    `Different files have the same path (${twice}), so no sheet can tell them apart. ` +
    "Clear the list, and add the folder that holds them all.";
  return [...reading.notes, ...(twice ? [warning(text)] : [])];
}

/** Before any is listed, so that nothing is typed over a kept label that has yet to be found. */
async function takeFingerprints(recordings, onProgress) {
  for (let at = 0; at < recordings.length; at += OPEN_AT_ONCE) {
    onProgress(at);
    const take = async (each) => (each.fingerprint = await fingerprint(each.file));
    await Promise.all(recordings.slice(at, at + OPEN_AT_ONCE).map(take));
  }
}

async function addNow(found, droppedSheets, onProgress) {
  const [notes, gone] = [[], await goneSince(found)];
  const known = new Map(state.recordings.map((each) => [identity(each), each]));
  const blank = () => ({ named: {}, sheet: {}, edits: {}, synthetic: false, isDue: true });
  const fresh = found
    .filter((each) => !known.has(identity(each)))
    .map((each) => ({ ...blank(), ...each }));
  for (const each of fresh) known.set(identity(each), each);
  await takeFingerprints(fresh.filter((each) => each.origin !== "example"), onProgress);
  const listed = () => [...state.recordings.filter((each) => !gone.has(each)), ...fresh];
  // A take from the microphone is listed even while the server is away.
  if (droppedSheets.length || found[0].origin === "file") {
    const sheets = await withSheets(droppedSheets, found, notes);
    notes.push(...(await describe(listed(), sheets)));
    for (const each of fresh) await separateTyped(each);
    const text = `Taken off the list, as moved, changed or deleted: ${counted(gone.size, "file")}.`;
    Object.assign(state, { sheets, notes: gone.size ? [{ text }, ...notes] : notes });
  }
  state.recordings = listed();
  nameApart(state.recordings);
  for (const each of state.recordings) {
    recall(each);
    keep(each); // Its folder may have changed.
  }
  const added = found.map((each) => Object.assign(known.get(identity(each)), { file: each.file }));
  // Adding a file again is how one that got no answer is retried.
  for (const each of added) each.isDue ||= !each.answer?.receipt;
  if (added.length) {
    select((state.view === "label" && added.find((each) => !each.label)) || added[0]);
    state.sound = null;
  }
  changed();
}

let last = Promise.resolve();

/** Each of `found` has a file, a path and an origin: file, microphone or example. */
export function add(found, sheets = [], onProgress = () => {}) {
  const turn = last.then(() => addNow(found, sheets, onProgress));
  last = turn.catch(() => {});
  return turn;
}
