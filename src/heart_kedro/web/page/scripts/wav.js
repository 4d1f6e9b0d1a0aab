// Mono WAV files. The browser's own recorder would compress, and lose quiet, low sounds.

const HEADER_BYTES = 44;

/** Keeps 32-bit floats: with no gain control, a stethoscope can be very quiet. */
export function encodeWav(blocks, rate) {
  const bytes = blocks.reduce((sum, block) => sum + block.byteLength, 0);
  const header = new DataView(new ArrayBuffer(HEADER_BYTES));
  const tags = { 0: "RIFF", 8: "WAVEfmt ", 36: "data" };
  const longs = { 4: 36 + bytes, 16: 16, 24: rate, 28: 4 * rate, 40: bytes };
  // The format (float), the channels, the bytes of a frame and the bits of a sample.
  const shorts = { 20: 3, 22: 1, 32: 4, 34: 32 };
  for (const [at, tag] of Object.entries(tags)) {
    new Uint8Array(header.buffer).set(new TextEncoder().encode(tag), Number(at));
  }
  for (const [at, value] of Object.entries(longs)) header.setUint32(at, value, true);
  for (const [at, value] of Object.entries(shorts)) header.setUint16(at, value, true);
  return new Blob([header, ...blocks], { type: "audio/wav" });
}

/** The samples of a 16-bit file that the server wrote. */
export const wavSamples = (bytes) => new Int16Array(bytes.buffer, HEADER_BYTES);

export function fromBase64(text) {
  const letters = atob(text);
  return new Uint8Array(letters.length).map((_, i) => letters.charCodeAt(i));
}
