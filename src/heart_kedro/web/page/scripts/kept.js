// What the user typed, kept in this browser across reloads and shared by its tabs. No sound is stored.

import * as api from "./api.js";
import { showProblem } from "./dom.js";
import { fileName, settle, state } from "./state.js";

const PREFIX = "heart-kedro:";
const RECORDING = `${PREFIX}recording:`;
// What the browser refused to store. It lasts as long as the page.
const unstored = new Map();

function read(key) {
  if (unstored.has(key)) return unstored.get(key);
  try {
    return JSON.parse(localStorage.getItem(key));
  } catch {
    return null; // If storage is switched off, the first write says so.
  }
}

/** Null removes the key. */
function write(key, value) {
  try {
    if (value === null) localStorage.removeItem(key);
    else localStorage.setItem(key, JSON.stringify(value));
    unstored.delete(key);
  } catch {
    unstored.set(key, value);
    showProblem("This browser cannot keep labels. Download the sheet before you leave the page.");
  }
}

function storedKeys() {
  try {
    return Object.keys(localStorage);
  } catch {
    return [];
  }
}

export const keptEntries = () =>
  [...new Set([...storedKeys(), ...unstored.keys()])]
    .filter((key) => key.startsWith(RECORDING))
    .map((key) => [key, read(key)])
    .filter(([, row]) => row);

/** A row of the label sheet. */
export function sheetRow({ path, label, patient, site, answer }) {
  const suggestion = answer?.label ?? "";
  const probability = suggestion ? answer.probabilities[suggestion] : 0;
  return { path, label, patient, site, suggestion, probability };
}

/** Of its content. A file that cannot be read has only its size to go by. */
export async function fingerprint(file) {
  const content = await file.slice(0, state.model.max_bytes).arrayBuffer().catch(() => null);
  if (!content) return `${file.size}`;
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", content));
  return Array.from(digest.slice(0, 12), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** Content and name find a recording again wherever it moves. Only a copy needs its path too. */
function keyFor(recording) {
  const start = `${RECORDING}${recording.fingerprint}:`;
  const [usual, ofCopy] = [start + fileName(recording), `${start}/${recording.path}`];
  const owner = read(usual)?.path;
  const isTaken = state.recordings.some(
    (each) =>
      each !== recording &&
      each.fingerprint === recording.fingerprint &&
      (each.key === usual || (each.path === owner && owner !== recording.path)),
  );
  return isTaken || read(ofCopy) ? ofCopy : usual;
}

const labelOf = (row) => (row?.label ? { label: row.label } : {});

/** A row with no `edits` is from an older page, which also stored what the path had said. */
export async function separateTyped(recording) {
  const key = `${RECORDING}${recording.fingerprint}:${fileName(recording)}`;
  const row = read(key);
  if (!row || row.edits) return;
  const edits = labelOf(row);
  for (const field of ["patient", "site"]) {
    const [value, now] = [row[field], recording.named[field]];
    if (!value || value === now) continue;
    const [then] = await api.names([row.path]);
    const wasNamed = value === then[field] || row.path.split("/").includes(value);
    if (!now || !wasNamed) edits[field] = value;
  }
  write(key, { ...row, edits });
}

/** Takes up what was typed for a recording, in this tab or another. */
export function recall(recording) {
  if (recording.fingerprint) {
    recording.key ??= keyFor(recording);
    const row = read(recording.key);
    recording.edits = row?.edits ?? labelOf(row);
  }
  settle(recording);
}

/** Only `edits` is ever recalled. The rest of the row makes a sheet when the files are not at hand. */
export function keep(recording) {
  const { key, edits, answer } = recording;
  if (!key) return;
  const earlier = read(key);
  if (!Object.keys(edits).length) return earlier && store(key, null);
  const { suggestion, probability } = answer || !earlier ? sheetRow(recording) : earlier;
  store(key, { ...sheetRow(recording), suggestion, probability, edits, exported: earlier?.exported });
}

/** What was typed follows a recording to its new name. */
export function rename(recording, path) {
  if (path === recording.path) return;
  if (read(recording.key)) store(recording.key, null);
  recording.path = recording.name = path;
  recording.key = keyFor(recording);
  keep(recording);
}

const typed = ({ label, patient, site }) => JSON.stringify([label, patient, site]);

// The keys of the labels that no downloaded sheet holds. A browser may clear its storage.
const unexported = new Set();

function store(key, row) {
  write(key, row);
  track(key, row);
}

function track(key, row) {
  if (row?.label && row.exported !== typed(row)) unexported.add(key);
  else unexported.delete(key);
}

export const countUnexported = () => unexported.size;

/** Catches up with what other tabs have labelled, downloaded or forgotten. */
export function recallAll() {
  state.recordings.forEach(recall);
  unexported.clear();
  for (const [key, row] of keptEntries()) track(key, row);
}

/** `entries` are pairs of a key and the row that went into a sheet. */
export function markExported(entries) {
  for (const [key, row] of entries) {
    const now = read(key);
    if (now) store(key, { ...now, exported: typed(row) });
  }
}

export const keptChoices = () => read(`${PREFIX}choices`);

export const keepChoices = (choices) => write(`${PREFIX}choices`, choices);

export const keptBlind = () => Boolean(read(`${PREFIX}blind`));

export const keepBlind = (blind) => write(`${PREFIX}blind`, blind);

/** How many kept labels belong to none of these recordings. */
export function labelsBesides(recordings) {
  const present = new Set(recordings.map((each) => each.key));
  return keptEntries().filter(([key, row]) => !present.has(key) && row.label).length;
}

/** Whether the answers are hidden is no label, and stays. */
export function forgetAll() {
  for (const [key] of keptEntries()) write(key, null);
  keepChoices(null);
  for (const recording of state.recordings) recording.edits = {};
  recallAll();
}
