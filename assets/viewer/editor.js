// Edits, one after another. Each is shown as saved only once the server has it on disk.

import { offerChoice } from "./conflict.js";
import { same } from "./marks.js";
import { ConflictError } from "./server.js";
import { isStage, labelFor, stateOf } from "./stages.js";
import { rounded } from "./time.js";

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
    this.hasFailed = false;
    /** What to add to "Saved." once the queue is empty. */
    this.remark = "";
    /** @type {HTMLElement | null} The open question about an edit that met another tab's. */
    this.question = null;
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
        this.hasFailed = true;
        viewer.say(`Not saved: ${error.message}`, true);
      })
      .then(() => {
        if (--this.pending) return;
        // A later success must not hide that an edit was lost.
        if (!this.hasFailed) viewer.say(`Saved. ${this.remark}`.trim());
        Object.assign(this, { hasFailed: false, remark: "" });
        if (!this.question) viewer.draft = null;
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

  /** Add a mark, or with `replaced` put it (or nothing) in another's place. @param {Mark | null} mark @param {Placed | null} [replaced] */
  async edit(mark, replaced = null) {
    const { viewer } = this;
    const { scorer } = viewer;
    const request = { scorer, remove: replaced ? [replaced.mark] : [], add: mark ? [mark] : [] };
    await this.record(scorer, () =>
      viewer.ask("edit", request).catch(async (error) => {
        if (error instanceof ConflictError && replaced) await offerChoice(this, replaced, mark);
        throw error;
      }),
    );
    if (this.question) return;
    const layer = viewer.layers.find((candidate) => candidate.scorer === scorer);
    const saved = mark && layer?.marks.find((stored) => same(stored, mark));
    viewer.select(layer && saved ? { layer, mark: saved } : null);
  }

  /** @param {Step[]} from @param {Step[]} to */
  #reverse(from, to) {
    return this.#inTurn(async () => {
      const step = from.at(-1);
      if (!step) throw new Error("There is nothing to undo or redo.");
      const { scorer, added, removed } = step;
      try {
        const change = await this.viewer.ask("edit", { scorer, remove: added, add: removed });
        to.push({ scorer, ...change });
        from.pop();
      } catch (error) {
        // A step that another tab has built on can never be reversed, and would block the rest.
        if (error instanceof ConflictError) from.pop();
        throw error;
      }
      this.viewer.select(null);
    });
  }

  undo() {
    return this.#reverse(this.done, this.undone);
  }

  redo() {
    return this.#reverse(this.undone, this.done);
  }

  /** Whether a mark is the present scorer's, and so may be changed. @param {Placed} placed */
  mayChange({ layer }) {
    return !layer.isDetector && layer.scorer === this.viewer.scorer;
  }

  /** @param {(mark: Mark) => Mark | null} replacement */
  replaceSelected(replacement) {
    const { selected } = this.viewer;
    if (selected && this.mayChange(selected))
      return this.edit(replacement(selected.mark), selected);
    this.viewer.say(
      "Select one of your own marks first. Other scorers' marks stay as they are.",
      true,
    );
  }

  /** Score the present epoch, and move on. @param {string} state */
  stage(state) {
    const { viewer } = this;
    if (!viewer.isPainted) {
      return viewer.say("That page was not on the screen yet, so it was not scored.", true);
    }
    const { scorer, epochOnset: onset, start, settings } = viewer;
    const duration = viewer.epochs.lengthS;
    if (onset >= viewer.info.durationS) return viewer.say("The recording has ended.", true);
    const next = rounded(onset + duration);
    if (rounded(next + duration) <= rounded(start + settings.length)) viewer.cursor = next;
    else viewer.go(next);
    viewer.select(null);
    const mark = { onset, duration, label: labelFor(state), channel: null };
    return this.record(scorer, async () => {
      const change = await viewer.ask("edit", { scorer, remove: [], add: [mark] });
      this.#remarkOnUnseen(scorer, change);
      return change;
    });
  }

  /** Say so if a new stage has replaced one that this tab never showed. @param {string} scorer @param {Change} change */
  #remarkOnUnseen(scorer, { removed }) {
    if (!removed.length) return;
    const shown = this.viewer.layers.find((layer) => layer.scorer === scorer)?.marks ?? [];
    const known = [...shown, ...this.done.flatMap((step) => step.added)].filter(isStage);
    const unseen = removed.find((mark) => !known.some((other) => same(other, mark)));
    if (!unseen) return;
    this.remark = `It replaced ${stateOf(unseen)}, which was just scored in another tab. Undo brings that back.`;
  }
}
