// The four sites on the chest diagram: as a choice, or with a patient's answers.

import { capitalised, element } from "./dom.js";

export const SITES = ["aortic", "pulmonic", "tricuspid", "mitral"];
// A sign as well as a colour, for colour-blind eyes and grey printers. The most pressing is first.
const SIGNS = { finding: "!", plain: "•", clear: "✓", unsure: "?" };

export function siteChoices(onChoice) {
  return SITES.map((site) => {
    const input = element("input", { type: "radio", name: "site", value: site });
    input.onchange = () => onChoice(site);
    const name = element("span", { class: "name" }, capitalised(site));
    return element("label", { class: `site ${site}` }, input, name);
  });
}

/** The recording that speaks for a site that has several. */
export function mostPressing(recordings) {
  const rank = ({ answer }) => Object.keys(SIGNS).indexOf(answer.words.tone);
  return recordings.filter((each) => each.answer).sort((a, b) => rank(a) - rank(b))[0];
}

export function siteAnswers(recordings) {
  return SITES.map((site) => {
    const words = mostPressing(recordings.filter((each) => each.site === site))?.answer.words;
    // The diagram has no room to name further findings, which the table does.
    const brief = words?.headline.replace("Sounds like ", "").replace(/, (but|and) .*/, "; see the table");
    const answer = element("small", {}, brief ?? "No recording");
    return element(
      "div",
      { class: `site ${site}`, "data-tone": words?.tone },
      element("span", { class: "spot", "aria-hidden": "true" }, SIGNS[words?.tone]),
      element("span", { class: "name" }, capitalised(site), answer),
    );
  });
}
