// Giving recordings labels of one's own. A model's answer never becomes one.

import { $, counted, element, refill, reporting, setText, showProblem } from "./dom.js";
import { downloadSheet } from "./downloads.js";
import {
  countUnexported,
  forgetAll,
  keepBlind,
  keepChoices,
  keptBlind,
  keptChoices,
  keptEntries,
  labelsBesides,
  markExported,
  recountUnexported,
  sheetRow,
} from "./kept.js";
import { edit } from "./queue.js";
import { changed, fileName, inOrder, onChange, select, state, step } from "./state.js";

let choices = [];

const ownRecordings = () => state.recordings.filter((each) => each.origin !== "example");

/** Selects the least certain recording that still lacks a label. */
export function goToUnlabelled() {
  const open = inOrder().filter((each) => !each.label);
  select(open[0] ?? state.selected);
}

/** Number 0 takes the label away. Any other labels, and goes on to the next without one. */
export function giveLabel(number) {
  if (number > choices.length) return;
  const { selected } = state;
  edit(selected, { label: number ? choices[number - 1] : "" });
  if (!number) return;
  const order = inOrder();
  const at = order.indexOf(selected);
  select([...order.slice(at), ...order.slice(0, at)].find((each) => !each.label) ?? selected);
}

function choiceButton(name, i) {
  const button = element("button", {}, i < 9 && element("kbd", {}, `${i + 1}`), name);
  button.onclick = () => giveLabel(name === state.selected.label ? 0 : i + 1);
  return button;
}

function drawKept() {
  const rows = state.recordings.length ? [] : keptEntries().map(([, row]) => row);
  const labels = rows.filter((row) => row.label).length;
  const what = labels ? counted(labels, "label") : `notes on ${counted(rows.length, "recording")}`;
  $("kept").hidden = !rows.length;
  setText($("kept-note"), `This browser has kept ${what}. Add the same files again to go on.`);
}

function drawUnexported() {
  const count = countUnexported();
  $("unexported").hidden = !count;
  setText(
    $("unexported"),
    `${counted(count, "label")} not yet downloaded. A browser may clear what it keeps, and ` +
      "Safari does after seven days of use without a visit here. Download the sheet to be safe.",
  );
}

function draw() {
  drawKept();
  drawUnexported();
  const { selected, view } = state;
  if (view !== "label" || !selected) return;
  const mark = selected.synthetic ? " (synthetic)" : "";
  setText($("labelling-name"), fileName(selected) + mark);
  refill($("choices"), choices, () => choices.map(choiceButton));
  choices.forEach((name, i) => ($("choices").children[i].ariaPressed = name === selected.label));
  const done = state.recordings.filter((each) => each.label).length;
  setText($("labelled"), `${done} of ${state.recordings.length} labelled`);
  // Labels from before a reload come back as each file is read.
  $("download-sheet").disabled = state.recordings.some((each) => !each.answer);
}

function setChoices(names) {
  choices = [...new Set(names)];
  $("label-names").value = choices.join(", ");
  changed();
}

function forget() {
  if (!confirm("Forget every label, patient and site that this browser has kept?")) return;
  forgetAll();
  for (const recording of state.recordings) Object.assign(recording, { label: "", edits: null });
  setChoices(state.model.classes);
}

async function exportLabels(entries) {
  await downloadSheet(entries.map(([, row]) => row));
  markExported(entries);
  changed();
}

async function downloadOwn() {
  await exportLabels(ownRecordings().map((each) => [each.key, sheetRow(each)]));
  const others = labelsBesides(ownRecordings());
  if (!others) return;
  showProblem(
    `That sheet leaves out ${counted(others, "kept label")} of files that are not in the list. ` +
      "Add those files too, or clear the list to download every kept label.",
  );
}

export const offerClasses = () => setChoices(keptChoices() ?? state.model.classes);

export function startLabelling() {
  recountUnexported();
  offerClasses();
  // Another tab may label, download or forget.
  addEventListener("storage", () => {
    recountUnexported();
    changed();
  });
  $("label-names").onchange = ({ target }) => {
    const names = target.value.split(",").map((name) => name.trim()).filter(Boolean);
    setChoices(names.length ? names : state.model.classes);
    keepChoices(choices);
  };
  $("blind").checked = state.blind = keptBlind();
  if (state.blind) state.view = "label"; // The other views would show the answers.
  $("blind").onchange = ({ target }) => {
    keepBlind((state.blind = target.checked));
    $("labelling").focus(); // Or the next Space, meant to play, would show the answers again.
    changed();
  };
  $("previous").onclick = () => step(-1);
  $("next").onclick = () => step(1);
  $("download-sheet").onclick = reporting(downloadOwn);
  $("download-kept").onclick = reporting(() => exportLabels(keptEntries()));
  $("forget").onclick = $("forget-kept").onclick = forget;
  onChange(draw);
}
