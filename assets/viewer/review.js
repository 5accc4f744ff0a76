// Stepping through a detector's candidates, and accepting or rejecting each.

import { closeUp } from "./close-up.js";
import { between, covers, endOf, isEvent, medianDuration, same, spanning } from "./marks.js";
import { isStage } from "./stages.js";

// A key moves an edge by this part of the detector's usual mark.
const NUDGE_FRACTION = 0.1;

/** @typedef {"uncertainty" | "confidence"} Order */

export class Review {
  /** @param {Viewer} viewer @param {import("./editor.js").Editor} editor */
  constructor(viewer, editor) {
    this.viewer = viewer;
    this.editor = editor;
    /** @type {Order} */
    this.order = "uncertainty";
    /** @type {Mark[]} The candidate on the screen, as the detector gave it, and those to come. */
    this.queue = [];
    this.remaining = 0;
    /** @type {Mark | null} The candidate on the screen, as the reviewer has adjusted it. */
    this.current = null;
    /** @type {Mark[]} The marks of an earlier decision on it, which a new one replaces. */
    this.replaces = [];
  }

  /** The detector's marks, most confident first. */
  get byConfidence() {
    return (this.viewer.detection?.marks ?? []).toSorted((a, b) => (b.score ?? 0) - (a.score ?? 0));
  }

  /** The marks that record the decision on a candidate; none if it is undecided. @param {Mark} candidate */
  decisionOn(candidate) {
    const { layers, detection } = this.viewer;
    const marks = layers.find((layer) => layer.scorer === detection?.reviewLayer)?.marks ?? [];
    const span = marks.find((mark) => mark.label === "reviewed_span" && covers(mark, candidate));
    return span ? [span, ...marks.filter((mark) => isEvent(mark) && covers(span, mark))] : [];
  }

  /** @param {Order} order */
  async start(order = "uncertainty") {
    const { viewer } = this;
    this.order = order;
    if (order === "confidence") {
      this.queue = this.byConfidence.filter((mark) => !this.decisionOn(mark).length);
      this.remaining = this.queue.length;
    } else {
      viewer.say("Finding the least certain marks…");
      const { items, left } = await viewer.ask("review_queue", { detector: viewer.detector });
      Object.assign(this, { queue: items, remaining: left });
    }
    this.#showFirst();
    viewer.say(
      this.current ? "Esc leaves the review." : "Nothing is left to review in this recording.",
    );
  }

  /** Show one of the detector's marks, and go on from it in order of confidence. @param {Mark} candidate */
  startAt(candidate) {
    const ranked = this.byConfidence;
    const rank = ranked.findIndex((mark) => same(mark, candidate));
    const others = [...ranked.slice(rank + 1), ...ranked.slice(0, rank)];
    this.order = "confidence";
    this.queue = [candidate, ...others.filter((mark) => !this.decisionOn(mark).length)];
    this.remaining = this.queue.length;
    this.#showFirst();
  }

  stop() {
    this.queue = [];
    this.#showFirst();
  }

  #showFirst() {
    const { viewer } = this;
    const [candidate, next] = this.queue;
    viewer.isReviewing = Boolean(candidate);
    viewer.upcoming = null;
    this.replaces = candidate ? this.decisionOn(candidate) : [];
    if (!candidate) viewer.setTemporary({});
    else if (isStage(candidate)) viewer.reveal(candidate);
    else {
      const views = (next ? [next] : []).map((mark) => closeUp(viewer, mark));
      viewer.upcoming = views.map((view) => ({
        start: view.start,
        settings: viewer.settingsWith(view.changes),
      }));
      const { start, changes } = closeUp(viewer, candidate);
      viewer.setTemporary(changes, start);
    }
    this.adjustTo(this.replaces.find(isEvent) ?? candidate ?? null);
  }

  /** Lay the present candidate out again, after a change to how candidates are shown. */
  refresh() {
    if (this.current) this.#showFirst();
  }

  /** @param {Mark | null} mark */
  adjustTo(mark) {
    const { viewer } = this;
    this.current = mark;
    viewer.select(mark && viewer.detections ? { layer: viewer.detections, mark } : null);
    viewer.tell("review");
  }

  /** Move the start and the end by so many steps. @param {number} start @param {number} end */
  nudge(start, end) {
    const mark = this.current;
    if (!mark || isStage(mark)) return;
    const usualS = medianDuration(this.viewer.detection?.marks ?? []) || mark.duration;
    const stepS = 10 ** Math.round(Math.log10(usualS * NUDGE_FRACTION));
    this.adjustTo(spanning(mark.onset + start * stepS, endOf(mark) + end * stepS, mark));
  }

  /** @param {Mark | null} accepted null rejects the candidate */
  async decide(accepted) {
    const { viewer } = this;
    const [shown] = this.queue;
    if (!shown || !viewer.isPainted) return;
    if (!between([shown], viewer.start, viewer.start + viewer.settings.length).length) {
      this.#showFirst();
      return viewer.say("The candidate was not on the page. Here it is again, to decide.", true);
    }
    if (!accepted && isStage(shown)) return viewer.say("Press the key of the right stage.", true);
    const correction = { detector: viewer.detector, shown, accepted, replaces: this.replaces };
    const layer = viewer.detection?.reviewLayer ?? "";
    const saved = this.editor.record(layer, () => viewer.ask("verdict", correction));
    // Candidates on other channels at the same time are decided with this one.
    const settled = this.queue.filter((mark) => covers(shown, mark));
    this.queue = this.queue.filter((mark) => !settled.includes(mark));
    this.remaining -= settled.length;
    if (this.queue.length) return this.#showFirst();
    this.adjustTo(null);
    await saved;
    await this.start(this.order);
  }

  skip() {
    this.queue.shift();
    this.#showFirst();
  }

  async retrain() {
    await this.editor.queue;
    const run = await this.viewer.ask("retrain", { detector: this.viewer.detector });
    location.assign(`${this.viewer.base}train?run=${run}`);
  }
}
