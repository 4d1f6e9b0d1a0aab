// An open input, with the browser's processing off: it is made for speech and removes heart sounds.

const PROCESSING = {
  echoCancellation: "echo cancelling",
  noiseSuppression: "noise suppression",
  autoGainControl: "gain control",
  voiceIsolation: "voice isolation",
};
const REMEDIES = {
  NotAllowedError: "Allow this page to use the microphone, then press Record again.",
  NotFoundError: "No microphone was found. Plug one in, then press Record again.",
  NotReadableError: "The input cannot be opened. Close other programs that use it.",
  OverconstrainedError: "That input is gone. Press Record again and choose another.",
};

// Two minutes at this rate take 23 MB, well within what the server accepts.
const HIGHEST_RATE = 48_000;

/** The mean of each few samples. It cancels just what would fold down into a heart's band. */
function slowed(block, factor) {
  const slow = new Float32Array(block.length / factor);
  block.forEach((sample, i) => (slow[Math.floor(i / factor)] += sample / factor));
  return slow;
}

export async function listInputs() {
  const devices = await navigator.mediaDevices.enumerateDevices();
  return devices.filter((device) => device.kind === "audioinput");
}

export async function openMicrophone(deviceId, { onBlock, onLost }) {
  const audio = Object.fromEntries(Object.keys(PROCESSING).map((name) => [name, false]));
  if (deviceId) audio.deviceId = { exact: deviceId };
  const stream = await navigator.mediaDevices.getUserMedia({ audio }).catch((error) => {
    throw new Error(REMEDIES[error.name] ?? `The input cannot be opened: ${error.message}`);
  });
  const [track] = stream.getAudioTracks();
  const context = new AudioContext();
  await context.audioWorklet.addModule(new URL("capture.js", import.meta.url));
  const mono = { channelCount: 1, channelCountMode: "explicit", numberOfOutputs: 0 };
  const capture = new AudioWorkletNode(context, "capture", mono);
  // A power of two, so that it divides a block.
  const factor = 2 ** Math.max(Math.ceil(Math.log2(context.sampleRate / HIGHEST_RATE)), 0);
  capture.port.onmessage = (event) => onBlock(slowed(event.data, factor));
  const source = context.createMediaStreamSource(stream);
  source.connect(capture);
  track.onended = onLost;
  const settings = track.getSettings();
  return {
    rate: context.sampleRate / factor,
    deviceId: settings.deviceId,
    stillOn: Object.keys(PROCESSING).filter((name) => settings[name]).map((n) => PROCESSING[n]),
    close() {
      capture.port.onmessage = null;
      source.disconnect();
      track.stop();
      context.close();
    },
  };
}
