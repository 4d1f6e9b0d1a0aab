// Which of the dropped files are recordings, and which are sheets.

import * as api from "./api.js";
import { state } from "./state.js";

const suffix = ({ path }) => path.match(/\.[^./]*$/)?.[0].toLowerCase() ?? "";
const stem = ({ path }) => path.replace(/\.[^./]*$/, "");
const name = (each) => stem(each).split("/").at(-1);
const isLoose = ({ path }) => !path.includes("/");
const isHidden = ({ path }) => path.split("/").some((part) => /^(\.|~\$|__MACOSX$)/.test(part));
const [GLANCE_BYTES, GLANCES_AT_ONCE] = [2 ** 20, 20];

/** A WFDB header and its samples become one file, with a zero byte between them. */
function joinRecords(files) {
  const byPath = new Map(files.map((each) => [stem(each) + suffix(each), each]));
  const samplesOf = (each) =>
    suffix(each) === ".hea" && !byPath.has(`${stem(each)}.wav`)
      ? (byPath.get(`${stem(each)}.dat`) ?? byPath.get(`${stem(each)}.mat`))
      : null;
  const parts = new Set(files.map(samplesOf));
  const joined = (header, { file }) => {
    const { lastModified } = file;
    const content = [header.file, new Uint8Array(1), file];
    return { ...header, file: new File(content, header.file.name, { lastModified }) };
  };
  return files
    .filter((each) => !parts.has(each))
    .map((each) => (samplesOf(each) ? joined(each, samplesOf(each)) : each));
}

const mayBeAudio = (each) =>
  /^(\.\d+)?$/.test(suffix(each)) || state.model.suffixes.includes(suffix(each));
const mayBeSamples = (each) => state.model.sample_suffixes.includes(suffix(each));
const isText = (each) => state.model.text_suffixes.includes(suffix(each));
const mayBeSheet = (each) => state.model.sheet_suffixes.includes(suffix(each));

/** The server tells by each file's start. One that cannot be read gets a row, which will say so. */
async function holdingSound(files) {
  const found = new Set();
  for (let at = 0; at < files.length; at += GLANCES_AT_ONCE) {
    const batch = files.slice(at, at + GLANCES_AT_ONCE);
    const glance = ({ path, file }) => api.toSend(path, file.slice(0, GLANCE_BYTES)).catch(() => null);
    const starts = await Promise.all(batch.map(glance));
    const verdicts = await api.holdsSound(starts.map((each) => each ?? { path: "", content: "" }));
    batch.forEach((each, i) => (verdicts[i] || !starts[i]) && found.add(each));
  }
  return found;
}

/** A file that was given by itself is always tried as one or the other, so that it gets its reason. */
export async function sortFiles(files) {
  const visible = joinRecords(files.filter((each) => isLoose(each) || !isHidden(each)));
  const isAudio = (each) => (isLoose(each) ? !mayBeSheet(each) : mayBeAudio(each));
  const audio = new Set(visible.filter(isAudio));
  // In a folder, a file that is named after a recording holds its marks.
  const taken = new Set([...audio].map(name));
  const isMarks = (each) => !isLoose(each) && (taken.has(name(each)) || /_stateans/i.test(each.path));
  const rest = visible.filter((each) => !audio.has(each) && !isMarks(each));
  const sounding = await holdingSound(rest.filter(isText));
  const sheets = rest.filter((each) => mayBeSheet(each) && !sounding.has(each));
  const samples = rest.filter((each) => (isText(each) ? sounding.has(each) : mayBeSamples(each)));
  const recordings = [...audio, ...samples];
  recordings.sort((one, other) => one.path.localeCompare(other.path, "en", { numeric: true }));
  const used = new Set([...recordings, ...sheets]);
  return { recordings, sheets, others: visible.filter((each) => !used.has(each)) };
}
