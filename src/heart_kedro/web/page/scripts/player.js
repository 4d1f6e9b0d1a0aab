// Playback: slowed or raised in pitch, with a cursor on the signal.

import * as api from "./api.js";
import { $, reporting, setText } from "./dom.js";
import { prepareSignal } from "./signal.js";
import { isBlind, onChange, state } from "./state.js";
import { fromBase64, wavSamples } from "./wav.js";
import { showSignal, startZoom } from "./zoom.js";

const audio = $("audio");
// The sound on show: its view and its WAV file.
let shown = null;

function play() {
  // Moving on before playback has begun aborts it, which is no fault.
  audio.play().catch((error) => {
    if (error.name !== "AbortError") setText($("sound-note"), `Not played: ${error.message}`);
  });
}

export function togglePlay() {
  if (shown && audio.paused) play();
  else audio.pause();
}

async function load({ from, playing }) {
  const [sound, isRaised] = [shown, $("raise").checked];
  const wav = isRaised ? (sound.raised ??= await api.raised(sound.wav)) : sound.wav;
  if (sound !== shown || isRaised !== $("raise").checked) return;
  URL.revokeObjectURL(audio.src);
  audio.src = URL.createObjectURL(wav);
  audio.currentTime = from;
  if (playing) play();
}

function placeCursor() {
  if (!shown) return;
  const { scrollLeft, clientWidth } = $("scroller");
  const share = Math.min(audio.currentTime / shown.view.seconds, 1);
  const x = share * $("track").clientWidth;
  $("cursor").style.left = `min(${100 * share}%, 100% - 2px)`;
  $("track").ariaValueNow = audio.currentTime.toFixed(0);
  if (x < scrollLeft || x > scrollLeft + clientWidth) $("scroller").scrollLeft = x - 20;
}

function follow() {
  placeCursor();
  if (!audio.paused) requestAnimationFrame(follow);
}

function seek(seconds) {
  if (shown) audio.currentTime = Math.max(0, Math.min(seconds, shown.view.seconds));
  placeCursor();
}

function draw() {
  const view = state.sound?.view;
  // While the next sound is on its way the card stays, so that the page does not jump.
  if (state.sound) $("sound").hidden = !view;
  $("track").style.visibility = view ? "" : "hidden";
  if (state.view === "patient") audio.pause();
  if (view === shown?.view && (!view || shown.isBlind === isBlind())) return;
  audio.pause();
  shown = null;
  if (!view) return;
  const bytes = fromBase64(view.wav);
  shown = { view, isBlind: isBlind(), wav: new Blob([bytes], { type: "audio/wav" }) };
  const cut = `Showing the first ${view.seconds} seconds. The answer rests on all of it.`;
  setText($("sound-note"), view.whole_seconds > view.seconds ? cut : "");
  // The shading of a murmur, or of a voice that was left out, would give a hidden answer away.
  const marks = isBlind() ? { ...view, murmur: [], left_out: [], premature: [] } : view;
  $("legend").hidden = !marks.sounds.length && !marks.left_out.length;
  $("track").ariaValueMax = view.seconds.toFixed(0);
  $("legend-murmur").hidden = !marks.murmur.length;
  $("legend-premature").hidden = !marks.premature.length;
  $("legend-left-out").hidden = !marks.left_out.length;
  $("cursor").style.left = "0";
  showSignal(prepareSignal(wavSamples(bytes), marks));
  const playing = state.view === "label" && $("autoplay").checked;
  load({ from: 0, playing }).catch((error) => setText($("sound-note"), error.message));
}

export function startPlayer() {
  $("play").onclick = togglePlay;
  $("speed").onchange = () => {
    audio.defaultPlaybackRate = audio.playbackRate = Number($("speed").value);
  };
  $("raise").onchange = reporting(
    () => shown && load({ from: audio.currentTime, playing: !audio.paused }),
  );
  audio.onplay = audio.onpause = audio.onemptied = () => {
    $("play").textContent = audio.paused ? "Play" : "Pause";
    follow();
  };
  $("track").onclick = ({ clientX }) => {
    const { left, width } = $("track").getBoundingClientRect();
    seek(((clientX - left) / width) * shown?.view.seconds);
  };
  $("track").onkeydown = (event) => {
    const by = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    if (!by) return;
    event.preventDefault();
    seek(audio.currentTime + by);
  };
  startZoom();
  onChange(draw);
}
