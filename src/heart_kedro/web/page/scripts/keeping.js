// What the browser has kept: the warnings about it, its downloads, and forgetting it.

import { $, counted, reporting, setText, showProblem } from "./dom.js";
import { downloadSheet } from "./downloads.js";
import { forgetHistory } from "./edits.js";
import {
  countUnexported,
  forgetAll,
  keepBlind,
  keptBlind,
  keptEntries,
  labelsBesides,
  markExported,
  recallAll,
  sheetRow,
} from "./kept.js";
import { changed, onChange, state } from "./state.js";

const ownRecordings = () => state.recordings.filter((each) => each.origin !== "example");

function drawKept() {
  const rows = state.recordings.length ? [] : keptEntries().map(([, row]) => row);
  const labels = rows.filter((row) => row.label).length;
  const what = labels ? counted(labels, "label") : `notes on ${counted(rows.length, "recording")}`;
  $("kept").hidden = !rows.length;
  setText($("kept-note"), `This browser has kept ${what}. Add the same files again to go on.`);
}

function draw() {
  drawKept();
  const count = countUnexported();
  $("unexported").hidden = !count;
  setText(
    $("unexported"),
    `${counted(count, "label")} not yet downloaded. A browser may clear what it keeps, and ` +
      "Safari does after seven days of use without a visit here. Download the sheet to be safe.",
  );
  $("blind").checked = state.blind;
  // Unless they are hidden, the sheet holds the model's answers too.
  $("download-sheet").disabled = !state.blind && state.recordings.some((each) => !each.answer);
}

function catchUp() {
  recallAll();
  state.blind = keptBlind();
  if (state.blind) state.view = "label"; // The other views would show the answers.
  changed();
}

function forget() {
  if (!confirm("Forget every label, patient and site that this browser has kept?")) return;
  forgetAll();
  forgetHistory();
  changed();
}

async function exportLabels(entries, name) {
  await downloadSheet(entries.map(([, row]) => row), name);
  markExported(entries);
  changed();
}

async function downloadOwn() {
  catchUp();
  await exportLabels(ownRecordings().map((each) => [each.key, sheetRow(each)]), "labels.csv");
  const others = labelsBesides(ownRecordings());
  if (!others) return;
  showProblem(
    `That sheet leaves out ${counted(others, "kept label")} of files that are not in the list. ` +
      "Add those files too, or clear the list to download every kept label.",
  );
}

export function startKeeping() {
  catchUp();
  addEventListener("storage", catchUp);
  addEventListener("pageshow", catchUp); // A page that was left by a link heard nothing meanwhile.
  $("blind").onchange = ({ target }) => {
    keepBlind(target.checked);
    catchUp();
  };
  $("download-sheet").onclick = reporting(downloadOwn);
  // It lacks the labels that came from a folder's labels.csv, so it must not replace that.
  $("download-kept").onclick = reporting(() => exportLabels(keptEntries(), "kept-labels.csv"));
  $("forget").onclick = $("forget-kept").onclick = forget;
  onChange(draw);
}
