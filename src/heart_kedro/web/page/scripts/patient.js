// The selected recording's patient: the combined answer, by site, to print or download.

import * as api from "./api.js";
import { mostPressing, siteAnswers, SITES } from "./chest.js";
import { $, capitalised, counted, element, refill, reporting, setText } from "./dom.js";
import { downloadAnswers } from "./downloads.js";
import { edit } from "./edits.js";
import { awaitServer } from "./model.js";
import { changed, onChange, select, show, state } from "./state.js";
import { beatPicture, intervalPicture, subjectLine, verdictParts } from "./verdict.js";

const MOST_BEATS = 4;
// The combined answer, with the receipts that it was asked for.
let combined = {};

const recordingsOf = (patient) => state.recordings.filter((each) => each.patient === patient);

function combine(own) {
  if (own.some((each) => each.isDue)) return {};
  const receipts = own.map((each) => each.answer.receipt).filter(Boolean);
  if (!receipts.length) return own[0].answer;
  if (combined.key !== receipts.join()) {
    if (state.isOffline) return {};
    const asked = (combined = { key: receipts.join() });
    api
      .patient(receipts)
      .then(({ words }) => (asked.words = words))
      .catch((error) => {
        if (!(error instanceof api.Outage)) return (asked.problem = capitalised(error.message));
        asked.key = null;
        awaitServer();
      })
      .finally(changed);
  }
  return combined;
}

function siteMenu(recording) {
  const option = (site) => element("option", { value: site }, capitalised(site) || "Not known");
  const sites = [...new Set(["", ...SITES, recording.site])];
  const label = `Site of ${recording.name}`;
  const menu = element("select", { "aria-label": label }, ...sites.map(option));
  menu.onchange = () => edit(recording, { site: menu.value });
  return menu;
}

function emptyRow(recording) {
  const open = element("button", { class: "link" }, element("bdi", {}, recording.name));
  open.onclick = () => {
    select(recording);
    show("recording");
  };
  return element(
    "tr",
    {},
    element("td", {}, open),
    element("td", {}, siteMenu(recording)),
    element("td", { class: "answer" }),
    element("td", { class: "soft" }),
  );
}

function fillRow(row, { site, answer }) {
  row.querySelector("select").value = site;
  row.dataset.tone = answer?.words.tone ?? "";
  setText(row.cells[2], answer?.words.headline ?? "Waiting");
  const { facts = [], notes = [], warning } = answer?.words ?? {};
  const [chance, ...rest] = facts;
  const remarks = answer?.remarks?.map((each) => each.text) ?? [];
  const details = chance ? [chance.join(" "), ...rest.map(brief), ...remarks] : notes;
  setText(row.cells[3], [...details, warning && "unfamiliar"].filter(Boolean).join(" · "));
}

const brief = ([name, value]) =>
  value === "unclear" ? `${name.toLowerCase()} unclear` : value.replace(/ \(.*/, "");

/** One beat for each site, and then those with no site. */
function beatFigures(own) {
  const drawn = own.filter((each) => each.answer?.beat);
  const bySite = SITES.map((site) => mostPressing(drawn.filter((each) => each.site === site)));
  const chosen = [...bySite.filter(Boolean), ...drawn.filter((r) => !SITES.includes(r.site))];
  return chosen.slice(0, MOST_BEATS).map((recording) => {
    const title = element("b", {}, capitalised(recording.site) || "Averaged beat");
    const name = element("bdi", { class: "soft" }, recording.name);
    const caption = element("figcaption", {}, title, " ", name);
    const { beat, intervals } = recording.answer;
    return element("figure", {}, caption, beatPicture(beat), intervalPicture(intervals));
  });
}

function drawReport(patient) {
  const own = recordingsOf(patient);
  const { words, problem } = combine(own);
  const used = own.filter((each) => each.answer?.label).length;
  const share = used < own.length ? `${used} of ` : "";
  const subject = `${patient}, from ${share}${counted(own.length, "recording")}`;
  const isSynthetic = own.some((each) => each.synthetic);
  $("patient-verdict").dataset.tone = words?.tone ?? "";
  const unheard = own.filter((each) => each.answer && !each.answer.receipt).map((each) => each.name);
  const leftOut = unheard.length && `Left out, with no answer: ${unheard.join(", ")}.`;
  refill($("patient-verdict"), [subject, words, problem, leftOut], () => [
    subjectLine(subject, isSynthetic),
    leftOut && element("p", { class: "warning" }, leftOut),
    ...(problem ? [element("p", { class: "warning" }, problem)] : verdictParts(words)),
  ]);
  $("print").disabled = $("download-patient").disabled = !words;
  const answers = own.flatMap((each) => [each.name, each.site, each.answer]);
  refill($("patient-sites"), answers, () => siteAnswers(own));
  refill($("patient-beats"), answers, () => beatFigures(own));
  $("patient-beats").hidden = !$("patient-beats").children.length;
  refill($("patient-rows"), own.flatMap((each) => [each, each.name]), () => own.map(emptyRow));
  own.forEach((recording, i) => fillRow($("patient-rows").rows[i], recording));
}

function draw() {
  const patients = [...new Set(state.recordings.map((each) => each.patient))].filter(Boolean);
  const options = () => patients.map((value) => element("option", { value }, value));
  refill($("patients"), patients, options);
  if (state.view !== "patient" || !state.selected) {
    combined = {};
    return;
  }
  // Recordings are combined only when the user or their names say that they share a patient.
  const loose = recordingsOf("").length;
  $("combine").hidden = !loose;
  setText($("combine-note"), `${counted(loose, "recording")} without a patient. If from one person:`);
  const patient = state.selected.patient || patients[0];
  $("patient-report").hidden = !patient;
  refill($("patient-choice"), patients, options);
  if (!patient) return;
  $("patient-choice").value = patient;
  drawReport(patient);
}

export function startPatient() {
  const chosen = () => recordingsOf($("patient-choice").value);
  $("patient-choice").onchange = () => select(chosen()[0]);
  $("combine").onsubmit = (event) => {
    event.preventDefault();
    const [loose, patient] = [recordingsOf(""), $("combine-name").value.trim()];
    for (const recording of loose) edit(recording, { patient });
    $("combine").reset();
    select(loose[0]);
  };
  $("print").onclick = () => print();
  $("download-patient").onclick = reporting(() => downloadAnswers(chosen()));
  addEventListener("beforeprint", () => setText($("printed"), `Printed ${new Date().toLocaleString()}.`));
  addEventListener("afterprint", () => setText($("printed"), ""));
  onChange(draw);
}
