// Keyboard shortcuts. A control that has its own use for a key keeps it.

import { $ } from "./dom.js";
import { giveLabel } from "./labelling.js";
import { togglePlay } from "./player.js";
import { state, step } from "./state.js";

function actionFor({ key, code, target, repeat }) {
  const [isLabelling, inList] = [state.view === "label", $("list").contains(target)];
  if (target.matches("input:not([type])")) {
    const leaves = isLabelling && ["Enter", "Escape"].includes(key);
    return leaves && (() => $("labelling").focus());
  }
  if (target.matches("select")) return null;
  if (key === " ") {
    const isTaken = !inList && target.matches("button, input");
    return !isTaken && state.view !== "patient" && togglePlay;
  }
  const upDown = inList && { ArrowUp: -1, ArrowDown: 1 }[key];
  if (upDown) return () => step(upDown);
  if (!isLabelling) return null;
  const sideways = !target.matches("[type=radio]") && { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (sideways) return () => step(sideways);
  if (key.toLowerCase() === "p") return focusPatient;
  // By position too, as a French keyboard's digits need Shift. A held key must not label a run.
  const digit = key.match(/^\d$/)?.[0] ?? code.match(/^Digit(\d)$/)?.[1];
  return digit && !repeat && (() => giveLabel(Number(digit)));
}

function focusPatient() {
  $("label-patient").focus();
  $("label-patient").select();
}

export function startKeys() {
  document.addEventListener("keydown", (event) => {
    const isModified = event.ctrlKey || event.metaKey || event.altKey || event.isComposing;
    // A browser's autofill sends this event with no key.
    if (!event.key || !state.selected || event.defaultPrevented || isModified) return;
    const action = actionFor(event);
    if (!action) return;
    event.preventDefault();
    action();
  });
}
