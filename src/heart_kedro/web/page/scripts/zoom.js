// Which stretch of the signal is on show: zooming with the buttons, keys or wheel, and scrolling.

import { $ } from "./dom.js";
import { drawSignal } from "./signal.js";

// Any narrower and beats run together, so a long recording starts out scrolling.
const FIRST_PIXELS_A_SECOND = 46;
// One beat of a fast heart.
const FEWEST_SECONDS = 0.4;
const scroller = $("scroller");
let signal = null;
// Null until the person zooms.
let chosenSeconds = null;

function secondsShown() {
  const wanted = chosenSeconds ?? scroller.clientWidth / FIRST_PIXELS_A_SECOND;
  return Math.min(Math.max(wanted, FEWEST_SECONDS), signal.view.seconds);
}

function paint() {
  const width = scroller.clientWidth;
  if (!signal || !width) return;
  const [seconds, whole] = [secondsShown(), signal.view.seconds];
  $("track").style.width = `${(width * whole) / seconds}px`;
  const from = (scroller.scrollLeft / width) * seconds;
  drawSignal($("signal"), signal, { from, seconds, width });
  $("signal").ariaLabel = `From ${from.toFixed(2)} to ${(from + seconds).toFixed(2)} s`;
  $("zoom-in").ariaDisabled = seconds <= FEWEST_SECONDS;
  $("zoom-out").ariaDisabled = $("zoom-fit").ariaDisabled = seconds >= whole;
}

/** The moment at `x`, in pixels from the left of the window, stays where it is. */
function zoom(factor, x = cursorOrMiddle()) {
  if (!signal) return;
  const share = (scroller.scrollLeft + x) / $("track").clientWidth;
  chosenSeconds = secondsShown() / factor;
  paint();
  scroller.scrollLeft = share * $("track").clientWidth - x;
  paint();
}

function cursorOrMiddle() {
  const x = $("cursor").getBoundingClientRect().left - scroller.getBoundingClientRect().left;
  return x > 0 && x < scroller.clientWidth ? x : scroller.clientWidth / 2;
}

export function showSignal(prepared) {
  [signal, chosenSeconds, scroller.scrollLeft] = [prepared, null, 0];
  paint();
}

export function startZoom() {
  $("zoom-in").onclick = () => zoom(2);
  $("zoom-out").onclick = () => zoom(1 / 2);
  $("zoom-fit").onclick = () => zoom(0);
  $("track").addEventListener("keydown", (event) => {
    const factor = { "+": 2, "=": 2, "-": 1 / 2 }[event.key];
    if (factor && !event.ctrlKey && !event.metaKey) zoom(factor);
  });
  // A pinch on a trackpad arrives as the wheel with Ctrl.
  const onWheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const factor = Math.exp(-Math.max(-50, Math.min(event.deltaY, 50)) / 100);
    zoom(factor, event.clientX - scroller.getBoundingClientRect().left);
  };
  scroller.addEventListener("wheel", onWheel, { passive: false });
  scroller.onscroll = paint;
  new ResizeObserver(() => requestAnimationFrame(paint)).observe(scroller);
}
