// What the page knows. Change it, then call changed(): every view redraws before the next frame.

export const state = {
  // What the server says of its model, once the promise `ready` is kept.
  model: null,
  ready: null,
  // Each has file, path, origin, synthetic, patient, site and label; later also key and answer.
  recordings: [],
  selected: null,
  // The selected recording's sound. Only one is held, however many recordings there are.
  sound: null,
  view: "recording",
  blind: false,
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
