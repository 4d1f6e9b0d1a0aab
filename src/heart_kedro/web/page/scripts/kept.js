// What the user typed, kept in this browser across reloads. No sound is stored.

import { showProblem } from "./dom.js";
import { fileName } from "./state.js";

const PREFIX = "heart-kedro:";
const RECORDING = `${PREFIX}recording:`;

function read(key) {
  try {
    return JSON.parse(localStorage.getItem(key));
  } catch {
    return null; // If storage is switched off, the first write says so.
  }
}

function write(key, value) {
  try {
    localStorage.setItem(key, JSON.stringify(value));
  } catch {
    showProblem("This browser cannot keep labels. Download the sheet before you leave the page.");
  }
}

function storedKeys(prefix) {
  try {
    return Object.keys(localStorage).filter((key) => key.startsWith(prefix));
  } catch {
    return [];
  }
}

/** A row of the label sheet. */
export function sheetRow({ path, label, patient, site, answer }) {
  const suggestion = answer?.label ?? "";
  const probability = suggestion ? answer.probabilities[suggestion] : 0;
  return { path, label, patient, site, suggestion, probability };
}

/** Content and name together find a recording again: another folder may have a 1.wav too. */
export async function recall(recording, content) {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", content));
  const hex = Array.from(digest.slice(0, 12), (byte) => byte.toString(16).padStart(2, "0"));
  recording.key = `${RECORDING}${hex.join("")}:${fileName(recording)}`;
  const { label, patient, site } = read(recording.key) ?? recording;
  Object.assign(recording, { label, patient, site }, recording.edits);
  if (recording.edits) keep(recording);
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

export function recountUnexported() {
  unexported.clear();
  for (const [key, row] of keptEntries()) track(key, row);
}

/** `entries` are pairs of a key and the row that went into a sheet. */
export function markExported(entries) {
  for (const [key, row] of entries) {
    const now = read(key) ?? (unexported.has(key) && row);
    if (now) store(key, { ...now, exported: typed(row) });
  }
}

export function keep(recording) {
  const { key, origin } = recording;
  if (!key || origin === "example") return;
  store(key, { ...sheetRow(recording), exported: read(key)?.exported });
}

export const keptEntries = () =>
  storedKeys(RECORDING)
    .map((key) => [key, read(key)])
    .filter(([, row]) => row);

export const keptChoices = () => read(`${PREFIX}choices`);

export const keepChoices = (choices) => write(`${PREFIX}choices`, choices);

export const keptBlind = () => Boolean(read(`${PREFIX}blind`));

export const keepBlind = (blind) => write(`${PREFIX}blind`, blind);

/** How many kept labels belong to none of these recordings. */
export function labelsBesides(recordings) {
  const present = new Set(recordings.map((each) => each.key));
  return storedKeys(RECORDING).filter((key) => !present.has(key) && read(key)?.label).length;
}

export function forgetAll() {
  for (const key of storedKeys(PREFIX)) localStorage.removeItem(key);
  unexported.clear();
}
