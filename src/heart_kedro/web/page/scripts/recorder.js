// The recording panel: a choice of input, a level meter, live checks, start and stop.

import { $, element, reporting, setText, showProblem } from "./dom.js";
import { add } from "./library.js";
import { listInputs, openMicrophone } from "./microphone.js";
import { startMonitor } from "./monitor.js";
import { state } from "./state.js";
import { encodeWav } from "./wav.js";

const LONGEST_SECONDS = 120;
// Slow enough to bridge the silence between two beats.
const FALL_DB_A_SECOND = 12;
let microphone = null;
let monitor = null;
let blocks = null;
let peakDb = -60;

function onBlock(block) {
  const seconds = block.length / microphone.rate;
  const peak = block.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);
  peakDb = Math.max(20 * Math.log10(peak), peakDb - FALL_DB_A_SECOND * seconds, -60);
  $("level").value = peakDb;
  monitor.hear(block);
  if (!blocks) return;
  const elapsed = blocks.push(block) * seconds;
  setText($("elapsed"), `${Math.floor(elapsed)} s`);
  if (elapsed >= LONGEST_SECONDS) stop();
}

function showRecording(isOn) {
  $("record").textContent = isOn ? "Stop" : "Start recording";
  $("input").disabled = isOn;
  setText($("elapsed"), isOn ? "0 s" : "");
}

function start() {
  $("audio").pause();
  blocks = [];
  showRecording(true);
}

function stop() {
  const now = new Date();
  const local = new Date(now - 60_000 * now.getTimezoneOffset()).toISOString().slice(0, 19);
  const path = `Recording ${local.replace("T", " ").replaceAll(":", ".")}.wav`;
  const file = new File([encodeWav(blocks, microphone.rate)], path);
  blocks = null;
  showRecording(false);
  const take = { file, path, origin: "microphone", isUnsaved: true };
  add([take]).catch(({ message }) => showProblem(message));
}

function close() {
  if (blocks) stop();
  microphone?.close();
  monitor?.stop();
  microphone = null;
  $("recorder").hidden = true;
  $("open-recorder").ariaExpanded = "false";
}

function onLost() {
  close();
  showProblem("The input was disconnected. Plug it in, then press Record again.");
}

async function showInputs() {
  const option = ({ deviceId, label }, i) =>
    element("option", { value: deviceId }, label || `Input ${i + 1}`);
  $("input").replaceChildren(...(await listInputs()).map(option));
  if (microphone?.deviceId) $("input").value = microphone.deviceId;
}

async function open(deviceId) {
  close();
  $("open-recorder").disabled = true;
  try {
    microphone = await openMicrophone(deviceId, { onBlock, onLost });
  } finally {
    $("open-recorder").disabled = false;
  }
  monitor = startMonitor(microphone.rate);
  const { stillOn } = microphone;
  $("processing").hidden = !stillOn.length;
  $("processing").textContent =
    `This browser keeps ${stillOn.join(" and ")} on, which removes heart sounds. Try another.`;
  await showInputs();
  $("recorder").hidden = false;
  $("open-recorder").ariaExpanded = "true";
  $(deviceId ? "input" : "record").focus();
}

export function startRecorder() {
  $("open-recorder").onclick = reporting(() => (microphone ? close() : open()));
  $("input").onchange = reporting(() => open($("input").value));
  $("record").onclick = () => (blocks ? stop() : start());
  navigator.mediaDevices?.addEventListener("devicechange", showInputs);
  addEventListener("beforeunload", (event) => {
    if (blocks || state.recordings.some((each) => each.isUnsaved)) event.preventDefault();
  });
}
