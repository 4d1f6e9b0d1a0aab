// The selected recording: its verdict, its averaged beat, its site and its patient.

import { siteChoices } from "./chest.js";
import { $, download, element, refill } from "./dom.js";
import { edit } from "./queue.js";
import { fileName, isBlind, onChange, state } from "./state.js";
import { beatPicture, subjectLine, verdictParts } from "./verdict.js";

const PATIENT_INPUTS = ["patient-id", "label-patient"];
let lastDrawn = null;

function beatParts({ beat }) {
  const caption = beat?.caption ?? "There are too few clear beats to average.";
  return [
    element("h2", {}, "The averaged beat"),
    beat && beatPicture(beat),
    element("p", { class: "soft" }, caption),
  ];
}

function draw() {
  const recording = state.selected;
  if (!recording) return;
  const { answer, path, synthetic, site, patient, origin } = recording;
  $("verdict").hidden = isBlind() && Boolean(answer?.label); // A refusal sways nobody.
  $("verdict").dataset.tone = answer?.words.tone ?? "";
  refill($("verdict"), [recording, answer], () => [
    subjectLine(path, synthetic),
    ...verdictParts(answer?.words),
  ]);
  $("beat").hidden = isBlind() || !answer?.label;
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
    download(state.selected.file, fileName(state.selected));
    state.selected.isUnsaved = false;
  };
  onChange(draw);
}
