// Stepping through a detector's marks, least certain first.

import { endOf, isStage, spanning } from "./marks.js";

export class Review {
  /** @param {Viewer} viewer @param {import("./editor.js").Editor} editor */
  constructor(viewer, editor) {
    this.viewer = viewer;
    this.editor = editor;
    /** @type {Mark[]} */
    this.items = [];
    this.scorer = "";
    this.left = 0;
    /** @type {Mark | null} The mark on trial, as the reviewer has adjusted it. */
    this.current = null;
  }

  async start() {
    const { scorer, items, left } = await this.viewer.ask("review_queue", {
      detector: this.viewer.detector,
    });
    Object.assign(this, { scorer, items, left });
    this.show(items[0] ?? null);
    if (!items.length) this.viewer.say("Nothing is left to review in this recording.");
  }

  stop() {
    this.items = [];
    this.show(null);
  }

  /** @param {Mark | null} mark */
  show(mark) {
    const { viewer } = this;
    this.current = mark;
    if (mark && mark === this.items[0]) viewer.reveal(mark);
    viewer.select(mark && viewer.detections ? { layer: viewer.detections, mark } : null);
    viewer.tell("controls");
  }

  /** @param {Mark | null} accepted null rejects it */
  judge(accepted) {
    const { viewer } = this;
    const [shown] = this.items;
    if (!shown || viewer.page?.start !== viewer.start) return;
    if (!accepted && isStage(shown)) return viewer.say("Press the key of the right stage.", true);
    const verdict = { detector: viewer.detector, shown, accepted };
    const saved = this.editor.record(this.scorer, () => viewer.ask("verdict", verdict));
    this.left--;
    this.skip();
    return this.items.length ? saved : saved.then(() => this.start());
  }

  skip() {
    this.items.shift();
    this.show(this.items[0] ?? null);
  }

  /** Move the start and the end by so many seconds. @param {number} start @param {number} end */
  adjust(start, end) {
    const mark = this.current;
    if (mark && !isStage(mark)) this.show(spanning(mark.onset + start, endOf(mark) + end, mark));
  }

  async retrain() {
    await this.editor.queue;
    const run = await this.viewer.server.ask("retrain", { detector: this.viewer.detector });
    location.assign(`${this.viewer.base}train?run=${run}`);
  }
}
