// Draws a stretch of the waveform, with S1, S2 and the murmur, above its spectrogram.

import { fromBase64 } from "./wav.js";

const WAVE = { top: 0, height: 120 };
const PICTURE = { top: 126, height: 120 };
const BOTTOM = PICTURE.top + PICTURE.height;
const HEIGHT = 268;
const SOUND_COLOURS = { S1: "#1f6fa8", S2: "#c4650a" };
const MURMUR_COLOUR = "#b8325a";
const PREMATURE_COLOUR = "#6b3fa0";
const SHADES = ["#f7f9fb", "#dfeaf2", "#8fb9d8", "#2f6f9f", "#10263c"];
const TICK_SECONDS = [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30];

function drawMarks(pen, { x }, { sounds, murmur }) {
  const shade = (start, end, colour, top) => {
    pen.fillStyle = `${colour}26`;
    pen.fillRect(x(start), WAVE.top, x(end) - x(start), WAVE.height);
    pen.fillStyle = colour;
    pen.fillRect(x(start), top, x(end) - x(start), 4);
  };
  // Each kind has its bar at another height, so that colour is not the only cue.
  for (const [start, end] of murmur) shade(start, end, MURMUR_COLOUR, WAVE.height + 1);
  for (const [start, end, name] of sounds) {
    shade(start, end, SOUND_COLOURS[name], name === "S1" ? WAVE.top : WAVE.height - 4);
  }
}

function drawPremature(pen, { x }, times) {
  pen.fillStyle = PREMATURE_COLOUR;
  for (const time of times) pen.fill(new Path2D(`M${x(time)} 18l-7 -12h14z`));
}

function drawLeftOut(pen, { x, width }, stretches) {
  for (const [start, end] of stretches) {
    const [left, right] = [Math.max(x(start), 0), Math.min(x(end), width)];
    if (left >= right) continue;
    pen.save();
    pen.beginPath();
    pen.rect(left, 0, right - left, BOTTOM);
    pen.clip();
    pen.fillStyle = "#eef1f4a6";
    pen.fill();
    pen.beginPath();
    for (let at = left; at < right + BOTTOM; at += 9) {
      pen.moveTo(at, 0);
      pen.lineTo(at - BOTTOM, BOTTOM);
    }
    pen.strokeStyle = "#8a939b80";
    pen.stroke();
    pen.restore();
  }
}

function drawWave(pen, { from, seconds, width }, { samples, fullScale, view }) {
  const rate = samples.length / view.seconds;
  const y = (value) =>
    WAVE.height / 2 - (WAVE.height / 2 - 6) * Math.max(-1, Math.min(1, value / fullScale));
  const sampleAt = (column) => Math.floor((from + (column * seconds) / (2 * width)) * rate);
  pen.fillStyle = "#26343f";
  for (let column = 0; column < 2 * width; column++) {
    const part = samples.subarray(sampleAt(column), sampleAt(column + 1) + 1);
    if (!part.length) break;
    const [top, bottom] = [y(Math.max(...part)), y(Math.min(...part))];
    pen.fillRect(column / 2, top - 0.3, 0.8, bottom - top + 0.8);
  }
}

function palette() {
  const pen = new OffscreenCanvas(256, 1).getContext("2d");
  const gradient = pen.createLinearGradient(0, 0, 256, 0);
  SHADES.forEach((colour, i) => gradient.addColorStop(i / (SHADES.length - 1), colour));
  pen.fillStyle = gradient;
  pen.fillRect(0, 0, 256, 1);
  return new Uint32Array(pen.getImageData(0, 0, 256, 1).data.buffer);
}

function spectrogramPicture({ bins, shades }) {
  const [levels, colours] = [fromBase64(shades), palette()];
  const frames = levels.length / bins;
  const image = new ImageData(frames, bins);
  const pixels = new Uint32Array(image.data.buffer);
  levels.forEach((level, i) => {
    pixels[(bins - 1 - (i % bins)) * frames + Math.floor(i / bins)] = colours[level];
  });
  const picture = new OffscreenCanvas(frames, bins);
  picture.getContext("2d").putImageData(image, 0, 0);
  return picture;
}

function drawSpectrogram(pen, { from, seconds, width }, { picture, view }) {
  const [frames, { top_hz }] = [picture.width / view.seconds, view.spectrogram];
  pen.imageSmoothingQuality = "high";
  const source = [from * frames, 0, seconds * frames, picture.height];
  pen.drawImage(picture, ...source, 0, PICTURE.top, width, PICTURE.height);
  for (let hertz = 200; hertz < top_hz; hertz += 200) {
    const y = PICTURE.top + PICTURE.height * (1 - hertz / top_hz);
    pen.fillStyle = "#ffffffcc";
    pen.fillRect(0, y - 7, 50, 14);
    pen.fillStyle = "#3d4953";
    pen.fillText(`${hertz} Hz`, 3, y + 4);
  }
}

function drawSeconds(pen, { from, seconds, width, x }) {
  const step = TICK_SECONDS.find((each) => (each * width) / seconds >= 46) ?? 60;
  pen.fillStyle = "#55616c";
  for (let tick = Math.ceil(from / step); x(tick * step) < width - 34; tick++) {
    pen.fillRect(x(tick * step), BOTTOM, 1, 4);
    pen.fillText(`${Number((tick * step).toFixed(2))} s`, x(tick * step), BOTTOM + 16);
  }
}

/** What is worked out once for a sound, however often it is drawn. */
export function prepareSignal(samples, view) {
  const size = Math.ceil(samples.length / 1000);
  const peak = (_, i) => Math.max(...samples.subarray(i * size, (i + 1) * size).map(Math.abs), 0);
  // One knock on the chest piece must not flatten the rest.
  const fullScale = 1.15 * Int32Array.from({ length: 1000 }, peak).sort()[995] || 1;
  return { samples, view, fullScale, picture: spectrogramPicture(view.spectrogram) };
}

/** Draws `seconds` of the signal, starting at `from`, over `width` pixels. */
export function drawSignal(canvas, signal, { from, seconds, width }) {
  const density = Math.min(devicePixelRatio, 2);
  Object.assign(canvas, { width: width * density, height: HEIGHT * density });
  Object.assign(canvas.style, { width: `${width}px`, height: `${HEIGHT}px` });
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  pen.font = "12px system-ui, Helvetica, Arial, sans-serif";
  const frame = { from, seconds, width, x: (time) => ((time - from) / seconds) * width };
  drawMarks(pen, frame, signal.view);
  drawWave(pen, frame, signal);
  drawPremature(pen, frame, signal.view.premature);
  drawSpectrogram(pen, frame, signal);
  drawLeftOut(pen, frame, signal.view.left_out);
  drawSeconds(pen, frame);
}
