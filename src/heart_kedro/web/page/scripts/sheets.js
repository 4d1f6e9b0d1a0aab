// Sheets that came with the recordings: what was read, and where they differ from what was typed.

import { $, counted, element, refill, setText } from "./dom.js";
import { editUndoably } from "./edits.js";
import { differences, onChange, state } from "./state.js";

// The reader's warnings name options of the commands, which the page lacks.
const ADVICE =
  "On this page, head the columns file, label, patient and site, then add the sheet again by itself.";

const differing = () => state.recordings.filter((each) => differences(each).length);

function noteParts() {
  const note = ({ severity, text }) =>
    element("p", { class: severity === "warning" ? "warning" : "soft" }, text);
  const namesOptions = state.notes.some(({ text }) => /corpus\.(column|label|patient)/.test(text));
  return [...state.notes.map(note), namesOptions && note({ text: ADVICE })];
}

function draw() {
  $("notes").hidden = !state.notes.length;
  refill($("notes"), [state.notes], noteParts);
  const count = differing().length;
  $("differences").hidden = !count;
  setText(
    $("differences-note"),
    `For ${counted(count, "recording")}, the sheet differs from what was typed in this browser. ` +
      "What was typed is used, and the list shows what the sheet says.",
  );
}

function followSheet() {
  const untyped = (each) => Object.fromEntries(differences(each).map((field) => [field, undefined]));
  const pairs = differing().map((each) => [each, untyped(each)]);
  editUndoably(pairs, `followed the sheet for ${counted(pairs.length, "recording")}`);
}

export function startSheets() {
  $("follow-sheet").onclick = followSheet;
  onChange(draw);
}
