// While the microphone is open: whether a heart is heard, and what is in its way.

import * as api from "./api.js";
import { $, element, refill } from "./dom.js";
import { encodeWav } from "./wav.js";

// Two beats are enough to begin with, and a fault that is mended is soon forgotten.
const SECONDS = { first: 1.6, most: 3, between: 0.6 };

function show(checks) {
  const line = ({ name, is_good, text }) => {
    const tone = { true: "clear", false: "unsure" }[is_good];
    return element("li", { "data-check": name, "data-tone": tone }, text);
  };
  refill($("checks"), checks.map(({ text }) => text), () => checks.map(line));
}

/** Give `hear` each block of samples, and call `stop` when the input closes. */
export function startMonitor(rate) {
  const recent = [];
  let [seconds, due, isAsking, isOn] = [0, SECONDS.first, false, true];
  show([{ text: "Listening…" }]);

  async function ask() {
    [due, isAsking] = [seconds + SECONDS.between, true];
    const checks = await api
      .monitor(encodeWav(recent, rate))
      .catch((error) => [{ is_good: false, text: `Not checked: ${error.message}` }]);
    isAsking = false;
    if (isOn) show(checks);
  }

  return {
    hear(block) {
      seconds += block.length / rate;
      if ((recent.push(block) * block.length) / rate > SECONDS.most) recent.shift();
      if (seconds >= due && !isAsking) ask();
    },
    stop() {
      isOn = false;
    },
  };
}
