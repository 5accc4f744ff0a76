// Edits, one after another. Each is shown as saved only once the server has it on disk.

import { isStage, same } from "./marks.js";
import { EPOCH_S } from "./time.js";

/** @typedef {Change & {scorer: string}} Step */

export class Editor {
  /** @param {Viewer} viewer */
  constructor(viewer) {
    this.viewer = viewer;
    /** @type {Step[]} */
    this.done = [];
    /** @type {Step[]} */
    this.undone = [];
    this.queue = Promise.resolve();
    this.pending = 0;
    this.failures = 0;
  }

  /** @param {() => Promise<unknown>} work */
  #inTurn(work) {
    const { viewer } = this;
    this.pending++;
    viewer.say("Saving…");
    this.queue = this.queue
      .then(work)
      .then(() => (this.pending === 1 ? viewer.loadLayers() : undefined))
      .catch((error) => {
        this.failures++;
        viewer.say(`Not saved: ${error.message}`, true);
      })
      .then(() => {
        if (--this.pending) return;
        // A later success must not hide that an edit was lost.
        if (!this.failures) viewer.say("Saved.");
        this.failures = 0;
        viewer.draft = null;
        viewer.tell("paint");
      });
    return this.queue;
  }

  /** Make a change that can be undone. @param {string} scorer @param {() => Promise<Change>} change */
  record(scorer, change) {
    return this.#inTurn(async () => {
      this.done.push({ scorer, ...(await change()) });
      this.undone = [];
    });
  }

  /** @param {Mark[]} remove @param {Mark[]} add */
  async edit(remove, add) {
    const { viewer } = this;
    const { scorer } = viewer;
    await this.record(scorer, () => viewer.ask("edit", { scorer, remove, add }));
    const layer = viewer.layers.find((own) => own.scorer === scorer);
    const mark = add[0] && !isStage(add[0]) && layer?.marks.find((own) => same(own, add[0]));
    viewer.select(layer && mark ? { layer, mark } : null);
  }

  /** @param {Step[]} from @param {Step[]} to */
  #reverse(from, to) {
    return this.#inTurn(async () => {
      const step = from.at(-1);
      if (!step) throw new Error("There is nothing to undo or redo.");
      const { scorer, added, removed } = step;
      to.push({
        scorer,
        ...(await this.viewer.ask("edit", { scorer, remove: added, add: removed })),
      });
      from.pop();
      this.viewer.select(null);
    });
  }

  undo() {
    return this.#reverse(this.done, this.undone);
  }

  redo() {
    return this.#reverse(this.undone, this.done);
  }

  /** The selected mark, if it is this scorer's own. */
  get own() {
    const { selected, scorer } = this.viewer;
    return selected && !selected.layer.isDetector && selected.layer.scorer === scorer
      ? selected.mark
      : null;
  }

  /** @param {(mark: Mark) => Mark[]} replacement */
  replaceSelected(replacement) {
    if (this.own) return this.edit([this.own], replacement(this.own));
    this.viewer.say(
      "Select one of your own marks first. Other scorers' marks stay as they are.",
      true,
    );
  }

  /** Score the epoch on the screen, and move on. @param {string} label */
  stage(label) {
    const { viewer } = this;
    if (viewer.page?.start !== viewer.start) {
      return viewer.say("That page was not on the screen yet, so it was not scored.", true);
    }
    const onset = viewer.epochOnset;
    viewer.go(onset + EPOCH_S);
    return this.edit([], [{ onset, duration: EPOCH_S, label, channel: null }]);
  }
}
