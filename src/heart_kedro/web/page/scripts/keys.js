// Keyboard shortcuts. A control that has its own use for a key keeps it.

import { $ } from "./dom.js";
import { undo } from "./edits.js";
import { giveLabel } from "./labelling.js";
import { togglePlay } from "./player.js";
import { state, step } from "./state.js";

const ignore = () => {};

function actionFor({ key, code, target, repeat, ctrlKey, metaKey, shiftKey }) {
  const [isLabelling, inList] = [state.view === "label", $("list").contains(target)];
  if (ctrlKey || metaKey) {
    const undoes = isLabelling && key === "z" && !shiftKey && !target.matches("input:not([type])");
    return undoes && (repeat ? ignore : undo);
  }
  if (target.matches("input:not([type])")) {
    const leaves = isLabelling && ["Enter", "Escape"].includes(key);
    return leaves && (() => $("labelling").focus());
  }
  if (target.matches("select")) return null;
  if (key === " ") {
    // While labelling, Space never presses a button: the next recording would be labelled unheard.
    const isTaken = !inList && target.matches(isLabelling ? "input" : "button, input");
    return !isTaken && state.view !== "patient" && (repeat ? ignore : togglePlay);
  }
  if (key === "Enter" && repeat) return ignore;
  const upDown = inList && { ArrowUp: -1, ArrowDown: 1 }[key];
  if (upDown) return () => step(upDown);
  if (!isLabelling) return null;
  const sideways = !target.matches("[type=radio]") && { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (sideways) return () => step(sideways);
  if (key.toLowerCase() === "p") return focusPatient;
  if (key.toLowerCase() === "z") return repeat ? ignore : undo;
  // By position too, as a French keyboard's digits need Shift. A held key must not label a run.
  const digit = key.match(/^\d$/)?.[0] ?? code.match(/^Digit(\d)$/)?.[1];
  return digit && !repeat && (() => giveLabel(Number(digit)));
}

function focusPatient() {
  $("label-patient").focus();
  $("label-patient").select();
}

export function startKeys() {
  // A clicked control would keep the focus, and Space or Enter would press it again.
  document.addEventListener("click", ({ detail, target }) => {
    const isControl = target.closest("button, input[type]") && !target.closest("#list, #recorder");
    if (detail && isControl && state.view === "label") $("labelling").focus({ preventScroll: true });
  });
  document.addEventListener("keydown", (event) => {
    const isModified = event.altKey || event.isComposing;
    // A browser's autofill sends this event with no key.
    if (!event.key || !state.selected || event.defaultPrevented || isModified) return;
    const action = actionFor(event);
    if (!action) return;
    event.preventDefault();
    action();
  });
}
