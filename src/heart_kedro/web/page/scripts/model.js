// Which model answers. A tab may outlive its server, and meet another at the same address.

import * as api from "./api.js";
import { $, showProblem } from "./dom.js";
import { changed, state } from "./state.js";

const RETRY_MS = 1000;

/** Asks the server. If its model is another, every recording is answered again. */
export async function loadModel() {
  const [earlier, model] = [state.model, await api.model()];
  if (model.id === state.model?.id) return;
  state.model = model;
  $("model-title").textContent = `${model.title}.`;
  $("model-caveat").textContent = model.caveat;
  $("synthetic-model").hidden = !model.synthetic;
  if (!earlier) return;
  for (const each of state.recordings) Object.assign(each, { answer: undefined, isDue: true });
  state.sound = null;
  showProblem("The server now runs another model, so the answers below are that model's.");
  changed();
}

/** Work that needs the server waits until it answers again. */
export async function awaitServer() {
  if (state.isOffline) return;
  state.isOffline = true;
  changed();
  while (state.isOffline) {
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    state.isOffline = await loadModel().then(() => false, () => true);
  }
  changed();
}

export function watchModel() {
  // A server that is down is reported by the next request that needs it.
  addEventListener("focus", () => loadModel().catch(() => {}));
}
