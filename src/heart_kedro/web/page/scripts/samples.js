// Files of bare samples among those that were dropped.

import { state } from "./state.js";

const suffix = ({ path }) => path.match(/\.[^./]*$/)?.[0].toLowerCase() ?? "";
const stem = ({ path }) => path.replace(/\.[^./]*$/, "");
const name = (each) => stem(each).split("/").at(-1);
const GLANCE_BYTES = 8192;

/** A WFDB header and its samples become one file, with a zero byte between them. */
export function joinRecords(files) {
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

/** A label sheet or a note has words, or is short. */
async function holdsNumbers(each) {
  if (![".csv", ".txt"].includes(suffix(each))) return !/_stateans/i.test(each.path);
  const text = await each.file.slice(GLANCE_BYTES / 8, GLANCE_BYTES / 2).text();
  return text.length > 400 && !/[a-df-z]{2}/i.test(text.replace(/nan/gi, ""));
}

/** Those in a folder. A file that is named after a recording holds its marks. */
export async function sampleFiles(files, recordings) {
  const taken = new Set(recordings.map(name));
  const likely = files.filter(
    (each) => state.model.sample_suffixes.includes(suffix(each)) && !taken.has(name(each)),
  );
  const verdicts = await Promise.all(likely.map((each) => holdsNumbers(each).catch(() => true)));
  return likely.filter((_, i) => verdicts[i]);
}
