// Draws the waveform, with S1 and S2, above the spectrogram.

import { fromBase64 } from "./wav.js";

// Any narrower and beats run together, so a long recording scrolls instead.
const PIXELS_A_SECOND = 46;
const WAVE = { top: 0, height: 120 };
const PICTURE = { top: 126, height: 120 };
const HEIGHT = 268;
const SOUND_COLOURS = { S1: "#1f6fa8", S2: "#c4650a" };
const SHADES = ["#f7f9fb", "#dfeaf2", "#8fb9d8", "#2f6f9f", "#10263c"];

function drawWave(pen, width, samples, { sounds, seconds }) {
  for (const [start, end, name] of sounds) {
    const [left, wide] = [(start / seconds) * width, ((end - start) / seconds) * width];
    pen.fillStyle = `${SOUND_COLOURS[name]}26`;
    pen.fillRect(left, WAVE.top, wide, WAVE.height);
    pen.fillStyle = SOUND_COLOURS[name];
    // S1 is marked above and S2 below, so that colour is not the only cue.
    pen.fillRect(left, name === "S1" ? WAVE.top : WAVE.top + WAVE.height - 4, wide, 4);
  }
  const columns = Array.from({ length: Math.ceil(2 * width) }, (_, i) => {
    const [first, last] = [i, i + 1].map((at) => Math.floor((at * samples.length) / (2 * width)));
    const part = samples.subarray(Math.min(first, samples.length - 1), last + 1);
    return [Math.min(...part), Math.max(...part)];
  });
  // One knock on the chest piece must not flatten the rest.
  const peaks = columns.map(([low, high]) => Math.max(-low, high)).sort((a, b) => a - b);
  const reach = 1.15 * peaks[Math.floor(0.995 * peaks.length)] || 1;
  const y = (value) =>
    WAVE.top + WAVE.height / 2 - (WAVE.height / 2 - 6) * Math.max(-1, Math.min(1, value / reach));
  pen.fillStyle = "#26343f";
  columns.forEach(([low, high], i) => pen.fillRect(i / 2, y(high), 0.6, y(low) - y(high) + 0.6));
}

function palette() {
  const pen = new OffscreenCanvas(256, 1).getContext("2d");
  const gradient = pen.createLinearGradient(0, 0, 256, 0);
  SHADES.forEach((colour, i) => gradient.addColorStop(i / (SHADES.length - 1), colour));
  pen.fillStyle = gradient;
  pen.fillRect(0, 0, 256, 1);
  return new Uint32Array(pen.getImageData(0, 0, 256, 1).data.buffer);
}

function drawSpectrogram(pen, width, { bins, shades, top_hz }) {
  const [levels, colours] = [fromBase64(shades), palette()];
  const frames = levels.length / bins;
  const image = new ImageData(frames, bins);
  const pixels = new Uint32Array(image.data.buffer);
  levels.forEach((level, i) => {
    pixels[(bins - 1 - (i % bins)) * frames + Math.floor(i / bins)] = colours[level];
  });
  const picture = new OffscreenCanvas(frames, bins);
  picture.getContext("2d").putImageData(image, 0, 0);
  pen.imageSmoothingQuality = "high";
  pen.drawImage(picture, 0, PICTURE.top, width, PICTURE.height);
  for (let hertz = 200; hertz < top_hz; hertz += 200) {
    const y = PICTURE.top + PICTURE.height * (1 - hertz / top_hz);
    pen.fillStyle = "#ffffffcc";
    pen.fillRect(0, y - 7, 46, 14);
    pen.fillStyle = "#3d4953";
    pen.fillText(`${hertz} Hz`, 3, y + 4);
  }
}

function drawSeconds(pen, width, seconds) {
  const bottom = PICTURE.top + PICTURE.height;
  pen.fillStyle = "#55616c";
  for (let second = 0; (second / seconds) * width < width - 26; second++) {
    const x = (second / seconds) * width;
    pen.fillRect(x, bottom, 1, 4);
    pen.fillText(`${second} s`, x, bottom + 16);
  }
}

export function drawSignal(canvas, room, samples, view) {
  const width = Math.max(room, Math.round(view.seconds * PIXELS_A_SECOND));
  const density = Math.min(devicePixelRatio, 2);
  Object.assign(canvas, { width: width * density, height: HEIGHT * density });
  Object.assign(canvas.style, { width: `${width}px`, height: `${HEIGHT}px` });
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  pen.font = "11px system-ui, Helvetica, Arial, sans-serif";
  drawWave(pen, width, samples, view);
  drawSpectrogram(pen, width, view.spectrogram);
  drawSeconds(pen, width, view.seconds);
}
