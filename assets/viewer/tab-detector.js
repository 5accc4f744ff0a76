// Choosing a detector, why it fired, and the review of its marks.

import { button, el, note, row, select } from "./dom.js";
import { endOf, isStage } from "./marks.js";

/** @param {import("./commands.js").Tools} tools */
export function detectorTab({ viewer, review }) {
  const controls = el("div");
  viewer.on("controls", () => {
    const choices = viewer.library.detectors.map(
      ({ key, title }) => /** @type {[string, string]} */ ([key, title]),
    );
    if (viewer.detector.endsWith("-held-out"))
      choices.unshift([viewer.detector, "This run's held-out predictions"]);
    const choice = select("Detector", [["", "No detector"], ...choices], viewer.detector, (key) => {
      review.stop();
      viewer.attempt(viewer.useDetector(key));
    });
    const hint = note(
      "Choose one to see its marks and its score. The built-in ones need no training.",
    );
    controls.replaceChildren(
      row(choice),
      ...(viewer.detector ? reviewing(viewer, review) : [hint]),
    );
  });
  return controls;
}

/** @param {Viewer} viewer @param {import("./review.js").Review} review */
function reviewing(viewer, review) {
  const { current } = review;
  const retrain = button("Retrain with my corrections", "Retrain with my corrections", () =>
    viewer.attempt(review.retrain()),
  );
  if (!current) {
    const start = button("Review its marks", "Review its marks", () =>
      viewer.attempt(review.start()),
    );
    return [
      row(start),
      note(
        "Least certain first, with near misses. Your verdicts are kept apart from independent scoring.",
      ),
      row(retrain),
    ];
  }
  const what = review.items[0].isNearMiss ? "Near miss" : "Detected";
  const keys = isStage(current)
    ? "A accepts; W 1 2 3 R corrects."
    : "Drag its edges to adjust it, then accept.";
  return [
    el(
      "p",
      { ariaLabel: "On trial" },
      `${what}: ${current.label}, ${current.duration.toFixed(1)} s. ${review.left} left.`,
    ),
    row(
      button("Accept (A)", "Accept", () => review.judge(current)),
      button("Reject (D)", "Reject", () => review.judge(null)),
      button("Skip (S)", "Skip", () => review.skip()),
    ),
    note(keys),
    row(button("Stop reviewing", "Stop reviewing", () => review.stop())),
    row(retrain),
  ];
}

/** One sentence on the selected mark, or for a stager on the epoch in view. @param {Viewer} viewer */
export function whyLine(viewer) {
  const line = el("div", { className: "ev-why", ariaLabel: "Why" });
  let asked = "";
  async function explain() {
    const { selected, detector, page } = viewer;
    const isStager =
      viewer.detections?.marks.slice(0, 1).some(isStage) && page?.start === viewer.start;
    const isInView =
      selected &&
      page &&
      selected.mark.onset < page.start + page.length &&
      endOf(selected.mark) > page.start;
    const epoch = isStager ? { start: viewer.epochOnset, end: viewer.epochOnset + 30 } : null;
    const span =
      isInView && !(epoch && selected.mark.duration > 30)
        ? { start: selected.mark.onset, end: endOf(selected.mark) }
        : epoch;
    const question = detector && span ? JSON.stringify([detector, span]) : "";
    line.hidden = !detector;
    if (question === asked) return;
    asked = question;
    line.textContent = "";
    // A held key passes many epochs, of which only the last is worth asking about.
    await new Promise((resolve) => setTimeout(resolve, 60));
    const sentence =
      question && question === asked ? await viewer.ask("why", { detector, ...span }) : "";
    if (question === asked) line.textContent = line.title = sentence;
  }
  viewer.on("painted", () => viewer.attempt(explain()));
  line.hidden = true;
  return line;
}
