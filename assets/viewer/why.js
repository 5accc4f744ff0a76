// One sentence on why the detector did what it did.

import { el } from "./dom.js";
import { between, endOf } from "./marks.js";
import { isStage } from "./stages.js";
import { epochAt } from "./time.js";

// A held key passes many epochs, of which only the last is worth asking about.
const PAUSE_MS = 60;

/** The selected mark if it is on the page, or else for a stager the present epoch. @param {Viewer} viewer */
function stretchToExplain({ selected, page, detection, epochOnset, isPainted }) {
  if (!detection || !page || !isPainted) return null;
  const [mark] = between(selected ? [selected.mark] : [], page.start, page.start + page.length);
  const { epochs } = detection;
  // A scorer's stage mark may be a run of epochs, which the stager scored one by one.
  const isRun = mark && epochs && (isStage(mark) || !mark.label) && mark.duration > epochs.lengthS;
  if (mark && !isRun) return { start: mark.onset, end: endOf(mark) };
  if (!epochs) return null;
  const start = epochAt(epochs, epochOnset + 1e-3);
  return { start, end: start + epochs.lengthS };
}

/** @param {Viewer} viewer */
export function whyLine(viewer) {
  const line = el("div", { className: "ev-why", ariaLabel: "Why", hidden: true });
  let asked = "";
  async function explain() {
    const { detector } = viewer;
    const stretch = stretchToExplain(viewer);
    const question = stretch ? JSON.stringify([detector, stretch]) : "";
    line.hidden = !detector;
    if (question === asked) return;
    asked = question;
    line.textContent = "";
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    if (!question || question !== asked) return;
    const sentence = await viewer.ask("why", { detector, ...stretch });
    if (question === asked) line.textContent = line.title = sentence;
  }
  viewer.on("painted", () => viewer.attempt(explain()));
  return line;
}
