// Giving recordings labels of one's own. A model's answer never becomes one.

import { $, element, refill, setText } from "./dom.js";
import { editUndoably, lastStep, undo } from "./edits.js";
import { keepChoices, keptChoices } from "./kept.js";
import { changed, inOrder, onChange, select, state, step } from "./state.js";

const DOUBLE_TAP_MS = 400;

/** The user's own, or else the model's classes, and any others that a sheet uses. */
function choices() {
  const { classes } = state.model;
  const inSheets = [...new Set(state.recordings.map((each) => each.sheet.label))].filter(Boolean);
  const hasOwnClasses = inSheets.length > 1 && !inSheets.some((name) => classes.includes(name));
  return [...new Set([...(keptChoices() ?? (hasOwnClasses ? [] : classes)), ...inSheets.sort()])];
}

const cannotBeHeard = () => state.isOffline && !state.sound;

/** Selects the least certain recording that still lacks a label. */
export function goToUnlabelled() {
  const open = inOrder().filter((each) => !each.label);
  select(open[0] ?? state.selected);
}

/** Number 0 takes the label away. Any other labels, and goes on to the next without one. */
export function giveLabel(number) {
  const { selected } = state;
  const label = number ? choices()[number - 1] : "";
  if (label === undefined || cannotBeHeard() || !(label || selected.label)) return;
  editUndoably([[selected, { label }]], `${label || "No label"} for ${selected.name}`);
  if (!number) return;
  const order = inOrder();
  const at = order.indexOf(selected);
  select([...order.slice(at), ...order.slice(0, at)].find((each) => !each.label) ?? selected);
}

/** Acts once for a double click or tap, whose second half would fall on another recording. */
function onSinglePress(button, action) {
  let last = -Infinity;
  button.onclick = ({ detail, timeStamp }) => {
    const isSecond = detail > 1 || timeStamp - last < DOUBLE_TAP_MS;
    last = timeStamp;
    if (!isSecond) action();
  };
}

function choiceButton(name, i) {
  const button = element("button", {}, i < 9 && element("kbd", {}, `${i + 1}`), name);
  onSinglePress(button, () => giveLabel(name === state.selected.label ? 0 : i + 1));
  return button;
}

function draw() {
  const { selected, view } = state;
  if (view !== "label" || !selected) return;
  const names = choices();
  setText($("labelling-name"), selected.name + (selected.synthetic ? " (synthetic)" : ""));
  refill($("choices"), names, () => names.map(choiceButton));
  names.forEach((name, i) => {
    const looks = { ariaPressed: name === selected.label, disabled: cannotBeHeard() };
    Object.assign($("choices").children[i], looks);
  });
  if ($("label-names") !== document.activeElement) $("label-names").value = names.join(", ");
  const done = state.recordings.filter((each) => each.label).length;
  setText($("labelled"), `${done} of ${state.recordings.length} labelled`);
  $("undo").disabled = !lastStep();
  setText($("last-step"), lastStep() ? `Last: ${lastStep()}` : "");
}

export function startLabelling() {
  $("label-names").onchange = ({ target }) => {
    const names = target.value.split(",").map((name) => name.trim()).filter(Boolean);
    keepChoices(names.length ? names : null);
    changed();
  };
  $("previous").onclick = () => step(-1);
  $("next").onclick = () => step(1);
  onSinglePress($("undo"), undo);
  onChange(draw);
}
