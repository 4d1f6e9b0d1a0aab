// Changing a recording's label, patient or site, and taking a label back.

import { keep, recall, rename } from "./kept.js";
import { changed, select, settle, state } from "./state.js";

// Each step holds pairs of a recording and the changes that would restore it.
const history = [];

/** A field that is set to undefined goes back to what the sheet or the path says. */
export function edit(recording, changes) {
  recall(recording); // Another tab may have typed something a moment ago.
  const isTyped = ([field, value]) =>
    value || (value === "" && (recording.sheet[field] || recording.named[field]));
  const edits = Object.entries({ ...recording.edits, ...changes }).filter(isTyped);
  recording.edits = Object.fromEntries(edits);
  settle(recording);
  keep(recording);
  // Once saved, the take keeps the name of its file, which the sheet must give.
  if (recording.isUnsaved) nameTake(recording);
  changed();
}

/** Puts a take's patient and site in its name. */
export function nameTake(take) {
  const safe = (text) => text.replace(/[^\p{L}\p{M}\p{N}-]+/gu, "-").slice(0, 40);
  rename(take, [safe(take.patient), safe(take.site), take.file.name].filter(Boolean).join("_"));
}

/** Edits that `undo` takes back together. Each of `pairs` is a recording and its changes. */
export function editUndoably(pairs, description) {
  const before = ([recording, changes]) => {
    recall(recording);
    const fields = Object.keys(changes).map((field) => [field, recording.edits[field]]);
    return [recording, Object.fromEntries(fields)];
  };
  history.push({ pairs: pairs.map(before), description });
  for (const pair of pairs) edit(...pair);
}

/** What `undo` would take back, if anything. */
export function lastStep() {
  const isListed = ({ pairs }) => pairs.some(([each]) => state.recordings.includes(each));
  while (history.length && !isListed(history.at(-1))) history.pop();
  return history.at(-1)?.description;
}

export function undo() {
  if (!lastStep()) return;
  const pairs = history.pop().pairs.filter(([each]) => state.recordings.includes(each));
  for (const pair of pairs) edit(...pair);
  select(pairs[0][0]);
}

export const forgetHistory = () => history.splice(0);
