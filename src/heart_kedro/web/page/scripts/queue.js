// Asks the server about one recording at a time, the selected one first.

import * as api from "./api.js";
import { capitalised } from "./dom.js";
import { keep, recall } from "./kept.js";
import { loadModel } from "./model.js";
import { changed, onChange, state } from "./state.js";

// What the form adds to the file's own size.
const FORM_BYTES = 1024;
let isBusy = false;

/** Sets a recording's label, patient or site. Some models hear differently at each site. */
export function edit(recording, changes) {
  if ("site" in changes && changes.site !== recording.site) recording.isDue = true;
  Object.assign(recording, changes, { edits: { ...recording.edits, ...changes } });
  keep(recording);
  changed();
}

function unanswered(reason) {
  const words = { headline: "No answer", tone: "unsure", notes: [`${capitalised(reason)}.`] };
  return { label: "", words: { facts: [], chances: [], advice: [], ...words } };
}

async function read(recording) {
  const { max_bytes, too_large } = state.model;
  if (recording.file.size > max_bytes - FORM_BYTES) throw new Error(too_large);
  const content = await recording.file.arrayBuffer().catch(() => {
    throw new Error("the file cannot be read; if it has moved or changed, add it again");
  });
  if (!recording.key) await recall(recording, content);
  return new Blob([content]);
}

async function ask(recording) {
  const wantsSound = recording === state.selected && !state.sound;
  let view = null;
  try {
    const content = await read(recording);
    const { site } = recording;
    const { view: sound, ...answer } = await api.listen(content, site, wantsSound);
    if (answer.model !== state.model.id) return await loadModel();
    if (answer.receipt !== recording.answer?.receipt) recording.answer = answer;
    recording.isDue = site !== recording.site;
    view = sound;
  } catch (error) {
    Object.assign(recording, { answer: unanswered(error.message), isDue: false });
  }
  if (wantsSound && recording === state.selected) state.sound = { view };
}

async function askNext() {
  const { selected, sound, recordings } = state;
  const isUrgent = selected && (selected.isDue || !sound);
  const next = isUrgent ? selected : recordings.find((each) => each.isDue);
  if (isBusy || !next) return;
  isBusy = true;
  await ask(next);
  isBusy = false;
  changed();
}

export const startQueue = () => onChange(askNext);
