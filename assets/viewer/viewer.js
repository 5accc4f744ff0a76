// The state of the viewer for one recording. Everything else reads it, or changes it through it.

import { el } from "./dom.js";
import { endOf, isStage } from "./marks.js";
import { loadScorer, loadSettings, saveSettings } from "./settings.js";
import { EPOCH_S } from "./time.js";

export const LENGTHS_S = [1, 2, 5, 10, 15, 20, 30, 60, 120, 300];
const ADDRESS_DELAY_MS = 150;

export class Viewer extends EventTarget {
  /**
   * @param {import("./server.js").Server} server @param {Library} library @param {string} recording
   * @param {Facts} facts @param {string} base the path of the landing page
   */
  constructor(server, library, recording, facts, base) {
    super();
    this.server = server;
    this.library = library;
    this.recording = recording;
    this.facts = facts;
    this.base = base;
    this.settings = loadSettings(recording, facts);
    this.scorer = loadScorer();
    /** Where the page that is wanted starts. `page` is the one that is painted. */
    this.start = 0;
    /** @type {Page | null} */
    this.page = null;
    /** @type {Layout | null} */
    this.layout = null;
    /** @type {Layer[]} */
    this.layers = [];
    this.revision = "";
    this.detector = "";
    /** @type {Layer | null} */
    this.detections = null;
    /** @type {Placed | null} */
    this.selected = null;
    /** @type {Mark | null} A mark that is being dragged, or is not yet on disk. */
    this.draft = null;
    /** @type {Ruler | null} */
    this.ruler = null;
    /** @type {Mark[]} */
    this.differences = [];
    /** @type {Theme} */
    this.theme = { ink: "#000", paper: "#fff", accent: "#0072B2" };
    this.tool = "mark";
    this.filter = "";
    this.addressTimer = 0;
    this.canvas = el("canvas", { className: "ev-traces", ariaLabel: "Traces" });
    this.message = el("div", { className: "ev-message", role: "status" });
    this.closed = new AbortController();
  }

  /** `view`: fetch and paint. `paint`: paint. `controls`, `marks`: rebuild. @param {...string} names */
  tell(...names) {
    for (const name of names) this.dispatchEvent(new Event(name));
  }

  /** @param {string} name @param {() => unknown} listener */
  on(name, listener) {
    this.addEventListener(name, () => listener(), { signal: this.closed.signal });
  }

  /** @param {string} text */
  say(text, isError = false) {
    this.message.textContent = text;
    this.message.classList.toggle("ev-error", isError);
  }

  /** Show what goes wrong, in place of failing silently. @param {Promise<unknown>} work */
  async attempt(work) {
    await work.catch((error) => this.say(error.message, true));
  }

  /** @param {string} name @param {object} [body] */
  ask(name, body = {}) {
    return this.server.ask(name, { recording: this.recording, ...body });
  }

  /** @param {Partial<Settings>} changes */
  set(changes) {
    Object.assign(this.settings, changes);
    saveSettings(this.recording, this.settings);
    this.tell("controls", "marks", "view");
  }

  /** @param {number} start */
  go(start) {
    const { length } = this.settings;
    const last = Math.max(Math.ceil(this.facts.durationS / length - 1e-6) - 1, 0) * length;
    const held =
      start < this.facts.durationS - Math.min(length, 1) ? start : Math.max(last, this.start);
    this.start = Math.round(Math.max(held, 0) * 1000) / 1000;
    this.tell("view");
    // Browsers limit how often the address may change.
    clearTimeout(this.addressTimer);
    this.addressTimer = window.setTimeout(() => this.#writeAddress(), ADDRESS_DELAY_MS);
  }

  #writeAddress() {
    if (this.closed.signal.aborted) return;
    const query = new URLSearchParams({ recording: this.recording, t: String(this.start) });
    if (this.detector) query.set("detector", this.detector);
    history.replaceState(history.state, "", `?${query}`);
  }

  /** Change the page's length, keeping `anchor` in place. @param {number} length */
  zoom(length, anchor = this.start) {
    const share = (anchor - this.start) / this.settings.length;
    this.settings.length = length;
    this.go(Math.round((anchor - share * length) * 10) / 10);
    this.set({});
  }

  /** Bring a mark into view. An epoch fills the page; an event is put in the middle. @param {Mark} mark */
  reveal(mark) {
    const { length } = this.settings;
    const middle = (mark.onset + endOf(mark)) / 2;
    this.go(mark.duration >= length ? mark.onset : Math.round(middle - length / 2));
  }

  /** @param {Placed | null} placed */
  select(placed) {
    this.selected = placed;
    this.tell("selection", "paint");
  }

  get visibleLayers() {
    const all = this.detections ? [...this.layers, this.detections] : this.layers;
    return all.filter((layer) => !this.settings.hidden.includes(layer.scorer));
  }

  /** Epochs lie on the grid of the first hypnogram, which need not begin at 0. */
  get gridS() {
    const first = this.layers.flatMap((layer) => layer.marks.find(isStage) ?? [])[0];
    return first ? ((first.onset % EPOCH_S) + EPOCH_S) % EPOCH_S : 0;
  }

  /** The epoch that a stage key scores: the one at the page's left, or around a short page. */
  get epochOnset() {
    const at = this.start + Math.min(this.settings.length, EPOCH_S) / 2;
    return Math.floor((at - this.gridS) / EPOCH_S) * EPOCH_S + this.gridS;
  }

  async loadLayers() {
    const { revision, layers } = await this.ask("layers", { known: this.revision });
    if (!layers) return;
    Object.assign(this, { revision, layers });
    this.tell("marks", "paint");
  }

  async loadFacts() {
    this.facts = await this.ask("facts");
    await this.useDetector(this.detector);
  }

  /** @param {string} detector its key, or "" for none */
  async useDetector(detector) {
    Object.assign(this, { detector: "", detections: null });
    this.server.pages.clear();
    try {
      if (!detector) return;
      this.say("Detecting…");
      const { marks } = await this.ask("detect", { detector });
      const colour = this.library.colours.detector;
      const scorer = detector.endsWith("-held-out") ? "detector (held out)" : "detector";
      this.detections = { scorer, colour, isReview: false, isDetector: true, marks };
      this.detector = detector;
      this.say(`The detector gave ${marks.length} marks. Click one, or a missed one, to see why.`);
    } finally {
      this.go(this.start);
      this.tell("controls", "marks");
    }
  }
}
