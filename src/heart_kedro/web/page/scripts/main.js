// Starts each part of the page, and switches between the views.

import { $, reporting } from "./dom.js";
import { startIntake } from "./intake.js";
import { startKeeping } from "./keeping.js";
import { startKeys } from "./keys.js";
import { goToUnlabelled, startLabelling } from "./labelling.js";
import { startList } from "./list.js";
import { loadModel, watchModel } from "./model.js";
import { startPatient } from "./patient.js";
import { startPlayer } from "./player.js";
import { startQueue } from "./queue.js";
import { startRecorder } from "./recorder.js";
import { startRecording } from "./recording.js";
import { startSheets } from "./sheets.js";
import { isBlind, onChange, show, state } from "./state.js";

const tabs = document.querySelectorAll("nav button");

function drawFrame() {
  const { view, recordings } = state;
  document.body.classList.toggle("started", recordings.length > 0);
  for (const tab of tabs) {
    tab.ariaCurrent = tab.dataset.view === view;
    tab.disabled = isBlind() && tab.dataset.view !== view;
    tab.title = tab.disabled ? "This view shows the answers, which you have hidden." : "";
  }
  $("offline").hidden = !state.isOffline;
  $("recording").hidden = view === "patient";
  $("patient").hidden = view !== "patient";
  $("labelling").hidden = view !== "label";
}

function openView(view) {
  show(view);
  if (view !== "label") return;
  goToUnlabelled();
  drawFrame();
  $("labelling").focus({ preventScroll: true });
}

// Files may arrive before the model's description does, so intake waits for this itself.
state.ready = loadModel().then(watchModel);
reporting(() => state.ready)();

onChange(drawFrame);
for (const tab of tabs) tab.onclick = () => openView(tab.dataset.view);
startKeeping();
startIntake();
startSheets();
startLabelling();
startRecorder();
startQueue();
startList();
startRecording();
startPlayer();
startPatient();
startKeys();
