// Choosing a detector, what is shown of it, its candidates, and the controls of a review.

import { button, checkbox, counted, el, labelled, note, row, select, titled } from "./dom.js";
import { growingList, markButton } from "./lists.js";
import { isEvent, same } from "./marks.js";
import { isStage, keysText, stateOf } from "./stages.js";
import { durationText } from "./time.js";

const UNDER_SCORE = [
  titled("terms", "Score, and what each term adds"),
  titled("measurements", "Score, and the measurements"),
  titled("", "Score alone"),
];

/** @param {Tools} tools */
export function detectorTab(tools) {
  const { viewer, review } = tools;
  const controls = el("div");
  const reviewing = el("div");
  const tab = el("div", {}, controls, reviewing, candidateList(tools));
  function showReview() {
    if (!viewer.detection?.reviewLayer) return reviewing.replaceChildren();
    const retrain = button("Retrain with my corrections", "", () =>
      viewer.attempt(review.retrain()),
    );
    const rows = review.current ? decisionRows(tools, review.current) : startRows(tools);
    reviewing.replaceChildren(...rows, row(retrain));
  }
  viewer.on("review", showReview);
  viewer.on("controls", () => {
    controls.replaceChildren(row(detectorChoice(tools)), displayChoice(viewer));
    const caution = viewer.detection?.caution;
    if (caution) controls.append(el("p", { className: "ev-caution", role: "note" }, caution));
    showReview();
  });
  return tab;
}

/** @param {Tools} tools */
function detectorChoice({ viewer, review }) {
  const choices = viewer.library.detectors.map(({ key, title }) => titled(key, title));
  if (viewer.detector.endsWith("-held-out")) {
    choices.unshift(titled(viewer.detector, "This run's held-out predictions"));
  }
  return select("Detector", [titled("", "No detector"), ...choices], viewer.detector, (key) => {
    review.stop();
    viewer.attempt(viewer.useDetector(key));
  });
}

/** @param {Viewer} viewer */
function displayChoice(viewer) {
  if (!viewer.detector) {
    return note("Choose one to see its marks and its score. The built-in ones need no training.");
  }
  return row(
    select("Under the signal", UNDER_SCORE, viewer.settings.underScore, (choice) => {
      // This choice is kept during a review too.
      delete viewer.temporary.underScore;
      viewer.set({ underScore: /** @type {Settings["underScore"]} */ (choice) });
    }),
  );
}

/** @param {Tools} tools */
function startRows({ viewer, review }) {
  return [
    row(button("Review its marks", "", () => viewer.attempt(review.start()))),
    note(
      "Least certain first, with near misses. Your corrections are kept apart from independent scoring.",
    ),
  ];
}

/** @param {Tools} tools @param {Mark} current */
function decisionRows({ viewer, review }, current) {
  const what = review.queue[0]?.isNearMiss ? "Near miss" : "Detected";
  const summary = `${what}: ${stateOf(current)}, ${durationText(current.duration)}. ${review.remaining} left.`;
  const accept = button("Accept (A)", "Accept", () => viewer.attempt(review.decide(current)));
  const reject = button("Reject (D)", "Reject", () => viewer.attempt(review.decide(null)));
  const skip = button("Skip (S)", "Skip", () => review.skip());
  const rows = [el("p", { ariaLabel: "Candidate", className: "ev-candidate" }, summary)];
  const stop = row(button("Stop reviewing", "", () => review.stop()));
  if (isStage(current)) {
    return [
      ...rows,
      row(accept, skip),
      note(`To correct it, press ${keysText(viewer.epochs.states)}.`),
      stop,
    ];
  }
  const hint = review.replaces.length
    ? "It was reviewed before. A new decision replaces that one."
    : "Drag its edges to adjust it, then accept.";
  rows.push(row(accept, reject, skip), note(hint));
  if (viewer.settings.enlarged.length && viewer.info.channels.length > 1) {
    const inContext = checkbox("Other channels", viewer.settings.reviewsInContext, (on) => {
      viewer.set({ reviewsInContext: on });
      review.refresh();
    });
    rows.push(row(labelled(inContext, "Show the other channels too")));
  }
  return [...rows, stop];
}

/** An event detector's marks, most confident first. A click opens one for review. @param {Tools} tools */
function candidateList({ viewer, review }) {
  /** @param {Mark} mark */
  function itemFor(mark) {
    const decision = review.decisionOn(mark);
    const confidence = `${Math.floor((mark.score ?? 0) * 100)}%`;
    const parts = [confidence, durationText(mark.duration), mark.channel];
    if (decision.length) parts.splice(1, 0, decision.some(isEvent) ? "accepted" : "rejected");
    const colour = decision.length ? "transparent" : viewer.library.colours.detector;
    const text = `· ${parts.filter(Boolean).join(" · ")}`;
    const item = markButton(viewer, mark, colour, text, () => review.startAt(mark));
    item.ariaCurrent = String(review.queue.length > 0 && same(mark, review.queue[0]));
    return item;
  }
  const list = growingList("Candidates", itemFor);
  function update() {
    const candidates = viewer.detection?.hasScoreTrace ? review.byConfidence : [];
    const heading = `${counted(candidates.length, "detection")}, most confident first`;
    list.show(candidates, candidates.length ? heading : "");
  }
  viewer.on("marks", update);
  return list.element;
}
