// The list of recordings, with the progress through them.

import { $, counted, element, refill, reporting, setText } from "./dom.js";
import { downloadAnswers } from "./downloads.js";
import { differences, inOrder, isBlind, onChange, select, state } from "./state.js";

const rows = new WeakMap();
let lastShown = {};

function rowFor(recording) {
  if (!rows.has(recording)) {
    const button = element("button");
    button.onclick = () => select(recording);
    rows.set(recording, element("li", {}, button));
  }
  return rows.get(recording);
}

function summary(recording) {
  const { answer, label, sheet, synthetic } = recording;
  const verdict = answer ? answer.words.headline : "Waiting";
  const yours = label ? `✓ ${label}` : "No label";
  const inSheet = differences(recording).map((field) => sheet[field]);
  const parts = [
    state.view === "label" && yours,
    inSheet.length && `sheet says ${inSheet.join(", ")}`,
    !isBlind() && verdict,
    !isBlind() && answer?.familiar === "no" && "unfamiliar",
    synthetic && "synthetic",
  ];
  return parts.filter(Boolean).join(" · ");
}

function drawRow(recording) {
  const button = rowFor(recording).firstChild;
  const [isSelected, text] = [recording === state.selected, summary(recording)];
  refill(button, [recording.name, text, isSelected], () => {
    button.title = recording.path;
    button.dataset.tone = isBlind() ? "" : (recording.answer?.words.tone ?? "");
    button.ariaCurrent = isSelected;
    // One stop for Tab, however long the list; the arrow keys move within it.
    button.tabIndex = isSelected ? 0 : -1;
    return [element("bdi", {}, recording.name), element("span", { class: "soft" }, text)];
  });
}

function reveal(row) {
  const [list, box] = [$("list").getBoundingClientRect(), row.getBoundingClientRect()];
  $("list").scrollTop += Math.min(box.top - list.top, 0) + Math.max(box.bottom - list.bottom, 0);
}

function draw() {
  const { selected, view } = state;
  const order = inOrder();
  const hadFocus = $("list").contains(document.activeElement);
  order.forEach(drawRow);
  refill($("list"), order, () => order.map(rowFor));
  if (selected && hadFocus) rowFor(selected).firstChild.focus({ preventScroll: true });
  if (selected && (selected !== lastShown.selected || view !== lastShown.view)) {
    reveal(rowFor(selected));
  }
  lastShown = { selected, view };

  const done = order.filter((each) => !each.isDue).length;
  const isDone = done === order.length;
  setText($("count"), isDone ? counted(done, "recording") : `Heard ${done} of ${order.length}`);
  Object.assign($("progress"), { max: order.length || 1, value: done, hidden: isDone });
  $("download-all").disabled = !isDone;
  $("download-all").hidden = isBlind();
}

function clear() {
  const unsaved = state.recordings.filter((each) => each.isUnsaved).length;
  if (unsaved && !confirm(`Discard ${counted(unsaved, "unsaved recording")}?`)) return;
  Object.assign(state, { recordings: [], sheets: [], notes: [] });
  state.view = state.blind ? "label" : "recording";
  $("skipped").textContent = "";
  select(null);
  $("choose-files").focus();
}

export function startList() {
  $("clear").onclick = clear;
  $("download-all").onclick = reporting(() => downloadAnswers(state.recordings));
  onChange(draw);
}
