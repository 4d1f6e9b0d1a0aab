// The CSV files. The server writes them, with the same care for text as the commands.

import * as api from "./api.js";
import { counted, download, showProblem } from "./dom.js";
import { isBlind } from "./state.js";

export async function downloadAnswers(recordings) {
  const rows = recordings
    .filter(({ answer }) => answer?.receipt)
    .map(({ path, patient, synthetic, answer: { receipt } }) => ({ path, patient, synthetic, receipt }));
  if (rows.length) download(await api.table(rows), "predictions.csv");
  const missing = recordings.length - rows.length;
  if (missing) showProblem(`The table leaves out ${counted(missing, "file")} with no answer.`);
}

export async function downloadSheet(rows, name) {
  if (!rows.length) throw new Error("The examples go into no sheet. Add your own recordings.");
  const withoutAnswer = ({ path, label, patient, site }) => ({ path, label, patient, site });
  download(await api.sheet(isBlind() ? rows.map(withoutAnswer) : rows), name);
}
