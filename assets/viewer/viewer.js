// The state of the viewer for one recording. Everything else reads it, or changes it through it.

import { labelColours } from "./colours.js";
import { counted, el } from "./dom.js";
import { centreOf } from "./marks.js";
import { defaultSettings, loadChoices, loadScorer, saveChoices } from "./settings.js";
import { HUMAN_STAGES, isStage } from "./stages.js";
import { lengthHolding } from "./steps.js";
import { epochAt, gridOffset, rounded } from "./time.js";

const ADDRESS_DELAY_MS = 150;
// A mark that fills less of the page than this is too thin to read, and is shown on a shorter one.
const MIN_MARK_FILL = 1 / 150;
const ZOOMED_MARK_FILL = 1 / 20;
/** @type {Epochs} */
const USUAL_EPOCHS = { startS: 0, lengthS: 30, states: HUMAN_STAGES };

export class Viewer extends EventTarget {
  /**
   * @param {import("./server.js").Server} server @param {Library} library @param {string} recording
   * @param {RecordingInfo} info @param {string} base the path of the landing page
   */
  constructor(server, library, recording, info, base) {
    super();
    this.server = server;
    this.library = library;
    this.recording = recording;
    this.info = info;
    this.base = base;
    this.defaults = defaultSettings(info);
    this.choices = loadChoices(recording, info);
    /** @type {Partial<Settings>} What holds only while a mark is looked at closely. */
    this.temporary = {};
    /** @type {Settings} */
    this.settings = { ...this.defaults, ...this.choices };
    this.scorer = loadScorer();
    /** Where the page that is wanted starts. `page` is the one that is painted. */
    this.start = 0;
    /** @type {Page | null} */
    this.page = null;
    /** Whether the wanted page is on the screen. Nothing is scored or judged unseen. */
    this.isPainted = false;
    /** @type {{start: number, settings: Settings}[] | null} Views to fetch ahead, if not pages. */
    this.upcoming = null;
    /** @type {Layout | null} */
    this.layout = null;
    /** @type {Layer[]} */
    this.layers = [];
    this.revision = "";
    /** @type {Map<string, string>} */
    this.labelColours = new Map();
    /** @type {Mark[]} Stretches that cannot be read, each labelled with the reason. */
    this.badSignal = [];
    this.detector = "";
    /** @type {Detection | null} */
    this.detection = null;
    /** @type {Layer | null} */
    this.detections = null;
    this.isReviewing = false;
    /** @type {Placed | null} */
    this.selected = null;
    /** @type {number | null} The epoch to score, if it is not the page's first. */
    this.cursor = null;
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
    this.message.textContent = this.message.title = text;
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

  /** Change settings. They are remembered, unless they are temporary for now. @param {Partial<Settings>} changes */
  set(changes) {
    for (const [name, value] of Object.entries(changes)) {
      Object.assign(name in this.temporary ? this.temporary : this.choices, { [name]: value });
    }
    saveChoices(this.recording, this.choices);
    this.setTemporary(this.temporary);
  }

  /** Lay settings over the user's, in place of any that were. @param {Partial<Settings>} temporary */
  setTemporary(temporary, start = this.start) {
    this.temporary = temporary;
    this.settings = this.settingsWith(temporary);
    this.go(start);
    this.tell("controls", "marks");
  }

  /** @param {Partial<Settings>} temporary @returns {Settings} */
  settingsWith(temporary) {
    return { ...this.defaults, ...this.choices, ...temporary };
  }

  /** @param {number} start */
  go(start) {
    const { length } = this.settings;
    const { durationS } = this.info;
    const offset = gridOffset(this.epochs);
    const lastPage = offset + (Math.ceil((durationS - offset) / length - 1e-6) - 1) * length;
    const isPastEnd = start >= durationS - Math.min(length / 2, 1);
    const allowed = rounded(Math.max(isPastEnd ? Math.max(lastPage, this.start) : start, 0));
    if (allowed !== this.start) this.cursor = null;
    this.start = allowed;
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

  /** Turn pages. In a sleep study a whole turn ends on an epoch's edge, and skips nothing. @param {number} pages */
  turn(pages) {
    const { epochs, settings } = this;
    const target = this.start + pages * settings.length;
    const epochsAPage = rounded(settings.length / epochs.lengthS);
    const hasEpochs = this.info.opening.isSleepStudy || this.choices.epochS;
    if (!hasEpochs || !Number.isInteger(pages) || !Number.isInteger(epochsAPage)) {
      return this.go(target);
    }
    this.go(epochAt(epochs, pages > 0 ? target : target + epochs.lengthS - 1e-3));
  }

  /** Change the page's length, keeping `anchor` in place. @param {number} length */
  zoom(length, anchor = this.start) {
    const start = anchor - ((anchor - this.start) / this.settings.length) * length;
    this.start = anchor === this.start ? anchor : roundedForPage(start, length / 10);
    this.set({ length });
  }

  /** Bring a mark into view. An epoch fills the page; an event is put in the middle. @param {Mark} mark */
  reveal(mark) {
    let { length } = this.settings;
    if (this.isTooThin(mark)) {
      length = lengthHolding(mark.duration / ZOOMED_MARK_FILL);
      this.setTemporary({ ...this.temporary, length });
    }
    const centred = roundedForPage(centreOf(mark) - length / 2, length);
    if (!isStage(mark)) return this.go(mark.duration >= length ? mark.onset : centred);
    const epochsBefore = Math.floor(Math.max(length / mark.duration - 1, 0) / 2);
    this.go(mark.onset - epochsBefore * mark.duration);
    this.cursor = mark.onset;
  }

  /** @param {Mark} mark */
  isTooThin({ duration }) {
    return duration > 0 && duration < this.settings.length * MIN_MARK_FILL;
  }

  /** @param {Placed | null} placed */
  select(placed) {
    this.selected = placed;
    this.tell("selection", "paint");
  }

  get allLayers() {
    return this.detections ? [...this.layers, this.detections] : this.layers;
  }

  get visibleLayers() {
    return this.allLayers.filter((layer) => !this.settings.hidden.includes(layer.scorer));
  }

  /** The user's epochs and states, or else the hypnogram's, or a stager's. @returns {Epochs} */
  get epochs() {
    const staged = this.detection?.epochs;
    if (staged && this.isReviewing) return staged;
    const found = this.info.epochs ?? staged ?? USUAL_EPOCHS;
    const { epochS, states } = this.settings;
    return {
      startS: found.startS,
      lengthS: epochS || found.lengthS,
      states: states.length ? states : found.states,
    };
  }

  /** The epoch that a stage key scores: the chosen one, the page's first, or the one around it. */
  get epochOnset() {
    const { epochs, settings, start, cursor } = this;
    const isOnPage =
      cursor !== null && cursor + epochs.lengthS > start && cursor < start + settings.length;
    if (isOnPage) return epochAt(epochs, cursor);
    return epochAt(epochs, start + Math.min(settings.length, epochs.lengthS) / 2);
  }

  async loadLayers() {
    const { revision, layers } = await this.ask("layers", { known: this.revision });
    if (!layers) return;
    Object.assign(this, { revision, layers });
    this.labelColours = labelColours(this.library, this.allLayers);
    this.tell("marks", "paint");
  }

  async loadInfo() {
    this.info = await this.ask("facts");
    await this.useDetector(this.detector);
  }

  /** @param {string} detector its key, or "" for none */
  async useDetector(detector) {
    Object.assign(this, { detector: "", detection: null, detections: null });
    this.server.pages.clear();
    try {
      if (!detector) return;
      this.say("Detecting…");
      /** @type {Detection} */
      const detection = await this.ask("detect", { detector });
      const { marks } = detection;
      const colour = this.library.colours.detector;
      const scorer = detector.endsWith("-held-out") ? "detector (held out)" : "detector";
      this.detections = { scorer, colour, isReview: false, isDetector: true, marks };
      Object.assign(this, { detector, detection });
      this.labelColours = labelColours(this.library, this.allLayers);
      const hint = detection.hasScoreTrace
        ? "Click one, or a missed one, to see why."
        : "The reasons for each stand under its signal.";
      this.say(`The detector gave ${counted(marks.length, "mark")}. ${hint}`);
    } finally {
      this.go(this.start);
      this.tell("detector", "controls", "marks");
    }
  }
}

/** A round time, as fine as a page of this length needs. @param {number} time @param {number} length */
function roundedForPage(time, length) {
  const step = Math.min(10 ** Math.floor(Math.log10(length / 10)), 1);
  return rounded(Math.round(time / step) * step);
}
