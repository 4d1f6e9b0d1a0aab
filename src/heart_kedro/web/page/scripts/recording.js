// The selected recording: its verdict, its averaged beat, its site and its patient.

import { siteChoices } from "./chest.js";
import { $, capitalised, download, element, refill, setText } from "./dom.js";
import { edit, nameTake } from "./edits.js";
import { changed, fileName, isBlind, onChange, state } from "./state.js";
import { beatPicture, intervalPicture, subjectLine, verdictParts } from "./verdict.js";

const PATIENT_INPUTS = ["patient-id", "label-patient"];
let lastDrawn = null;

function beatParts({ beat, intervals }) {
  const caption = beat?.caption ?? "There are too few clear beats to average.";
  return [
    element("h2", {}, "The averaged beat"),
    beat && beatPicture(beat),
    element("p", { class: "soft" }, caption),
    intervals && element("h2", {}, "The rhythm"),
    intervals && intervalPicture(intervals),
    intervals && element("p", { class: "soft" }, intervals.caption),
  ];
}

function draw() {
  const recording = state.selected;
  if (!recording) return;
  const { path, name, synthetic, site, patient, origin } = recording;
  const { view, problem } = state.sound ?? {};
  // Even a refusal or a remark can sway. With no sound to judge, the reason is still needed.
  const isSoundless = state.sound && !view && !recording.answer?.label;
  const answer = isBlind() && !isSoundless ? null : recording.answer;
  $("verdict").hidden = isBlind() && !answer;
  $("verdict").dataset.tone = answer?.words.tone ?? "";
  refill($("verdict"), [path, name, synthetic, answer], () => [
    subjectLine(name.length > path.length ? name : path, synthetic),
    ...verdictParts(answer?.words),
  ]);
  $("no-sound").hidden = !problem || !recording.answer?.receipt;
  setText($("no-sound"), `${capitalised(problem ?? "")}.`);
  $("beat").hidden = !answer?.label;
  refill($("beat"), [answer], () => (answer ? beatParts(answer) : []));
  for (const input of $("sites").querySelectorAll("input")) input.checked = input.value === site;
  $("no-site").disabled = !site;
  $("save").hidden = origin !== "microphone";
  for (const input of PATIENT_INPUTS.map($)) {
    if (recording !== lastDrawn || input !== document.activeElement) input.value = patient;
  }
  lastDrawn = recording;
}

export function startRecording() {
  $("sites").append(...siteChoices((site) => edit(state.selected, { site })));
  $("no-site").onclick = () => edit(state.selected, { site: "" });
  for (const input of PATIENT_INPUTS.map($)) {
    input.oninput = () => edit(state.selected, { patient: input.value.trim() });
  }
  $("save").onclick = () => {
    nameTake(state.selected);
    download(state.selected.file, fileName(state.selected));
    state.selected.isUnsaved = false;
    changed();
  };
  onChange(draw);
}
