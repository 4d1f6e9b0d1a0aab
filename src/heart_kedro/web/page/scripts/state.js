// What the page knows. Change it, then call changed(): every view redraws before the next frame.

export const state = {
  // What the server says of its model, once the promise `ready` is kept.
  model: null,
  ready: null,
  // Each has file, path, name, origin and synthetic, and later an answer. Its label, patient and
  // site are settled from what was typed (`edits`), what a `sheet` says, and its path (`named`).
  recordings: [],
  // The sheets that came with them, and the server's notes on reading those and the folders.
  sheets: [],
  notes: [],
  selected: null,
  // The selected recording's sound. Only one is held, however many recordings there are.
  sound: null,
  view: "recording",
  blind: false,
  isOffline: false,
};

const views = [];
let isScheduled = false;

export const onChange = (draw) => views.push(draw);

export function changed() {
  if (isScheduled) return;
  isScheduled = true;
  queueMicrotask(() => {
    isScheduled = false;
    for (const draw of views) draw();
  });
}

export function select(recording) {
  if (recording !== state.selected) Object.assign(state, { selected: recording, sound: null });
  changed();
}

export function show(view) {
  state.view = view;
  changed();
}

export const isBlind = () => state.blind;

export const fileName = (recording) => recording.path.split("/").at(-1);

/** What was typed outranks a sheet, and a sheet outranks the path. */
export function settle(recording) {
  const { named, sheet, edits, site } = recording;
  Object.assign(recording, { label: "", patient: "", site: "" }, named, sheet, edits);
  // Some models hear differently at each site.
  if (recording.site !== site) recording.isDue = true;
}

/** The fields in which something typed overrides a sheet. */
export const differences = (recording) =>
  Object.keys(recording.sheet).filter((field) => recording[field] !== recording.sheet[field]);

/** The probability of the model's own answer. Recordings with none come after all the others. */
const certainty = ({ answer }) => (answer?.label ? answer.probabilities[answer.label] : 2);

export function inOrder() {
  // The order of certainty would give hidden answers away.
  if (state.view !== "label" || state.blind) return state.recordings;
  return [...state.recordings].sort((one, other) => certainty(one) - certainty(other));
}

export function step(by) {
  const order = inOrder();
  select(order[order.indexOf(state.selected) + by] ?? state.selected);
}
