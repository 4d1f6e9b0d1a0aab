// Asks the server about one recording at a time, the selected one first.

import * as api from "./api.js";
import { capitalised } from "./dom.js";
import { awaitServer, loadModel } from "./model.js";
import { changed, onChange, state } from "./state.js";

// What the form adds to the file's own size.
const FORM_BYTES = 1024;
// A file that brings the server down must not do so at every start.
const MOST_OUTAGES = 2;
let isBusy = false;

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
  return new Blob([content]);
}

async function ask(recording) {
  const wantsSound = recording === state.selected && !state.sound;
  let [view, problem] = [null, ""];
  try {
    const content = await read(recording);
    const { site } = recording;
    const { view: sound, ...answer } = await api.listen(content, site, wantsSound);
    if (answer.model !== state.model.id) return await loadModel();
    if (answer.receipt !== recording.answer?.receipt) recording.answer = answer;
    recording.isDue = site !== recording.site;
    view = sound;
  } catch (error) {
    problem = error.message;
    if (error instanceof api.Outage) {
      awaitServer();
      recording.outages = (recording.outages ?? 0) + 1;
      if (recording.outages < MOST_OUTAGES || !recording.isDue) return;
      problem = "the server stopped twice while it read this file; to try again, add the file again";
    }
    // If only the sound was asked for, the answer stands.
    if (recording.isDue) Object.assign(recording, { answer: unanswered(problem), isDue: false });
  }
  recording.outages = 0;
  if (wantsSound && recording === state.selected) state.sound = { view, problem };
}

async function askNext() {
  const { selected, sound, recordings } = state;
  const isUrgent = selected && (selected.isDue || !sound);
  const next = isUrgent ? selected : recordings.find((each) => each.isDue);
  if (isBusy || state.isOffline || !next) return;
  isBusy = true;
  await ask(next);
  isBusy = false;
  changed();
}

export const startQueue = () => onChange(askNext);
