// An answer in words, and its pictures: for a recording and for a patient alike.

import { element } from "./dom.js";

const fact = ([name, value]) =>
  element("div", {}, element("dt", {}, name), element("dd", {}, value));

const line = ({ name, text, tone, note }) =>
  element(
    "li",
    { "data-tone": tone },
    element("span", {}, name),
    element("span", {}, element("b", {}, text), " ", element("span", { class: "soft" }, note)),
  );

function chance([name, share, text]) {
  const filled = element("span");
  filled.style.width = `${100 * share}%`;
  const bar = element("span", { class: "bar" }, filled);
  return [element("bdi", {}, name), bar, element("span", {}, text)];
}

export function subjectLine(subject, isSynthetic) {
  const badge = isSynthetic && element("span", { class: "badge" }, "Synthetic sound");
  return element("p", { class: "subject" }, element("bdi", {}, subject), " ", badge);
}

export function verdictParts(words) {
  if (!words) return [element("h2", {}, "Listening…")];
  const { headline, lines = [], facts, chances, notes, warning, advice } = words;
  return [
    element("h2", {}, headline),
    warning && element("p", { class: "warning" }, warning),
    lines.length && element("ul", { class: "lines" }, ...lines.map(line)),
    facts.length && element("dl", {}, ...facts.map(fact)),
    chances.length && element("div", { class: "chances" }, ...chances.flatMap(chance)),
    ...notes.map((note) => element("p", {}, note)),
    advice.length && element("ul", {}, ...advice.map((tip) => element("li", {}, tip))),
  ];
}

function picture({ svg, caption }, kind, title) {
  const src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
  return element("img", { class: kind, src, alt: `${title}. ${caption}` });
}

export const beatPicture = (beat) => picture(beat, "beat", "The averaged beat");
export const intervalPicture = (intervals) => picture(intervals, "intervals", "The intervals");
