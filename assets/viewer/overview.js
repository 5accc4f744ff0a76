// The strip of the whole recording: hypnogram, spectrogram, density of marks, the detector's
// score, gaps, bad signal and the position of the page.

import { stateColour } from "./colours.js";
import { clearedPen, el, fill, write } from "./dom.js";
import { eventLayers, LEFT, RIGHT, stagedLayers } from "./layout.js";
import { between, endOf, isEvent, isSpan } from "./marks.js";
import { inHypnogramOrder, stageRuns, stateOf } from "./stages.js";
import { gridOffset } from "./time.js";

const HEIGHTS = { hypnogram: 49, spectrogram: 30, density: 16, score: 32 };
const BIN_PIXELS = 4;
const CLICK_REACH_PIXELS = 5;
const SCORE_RANGE_BELOW = 5;
// From dark blue through green to yellow: lightness rises evenly, whatever one's colour vision.
const SHADES = [
  [38, 16, 84],
  [46, 94, 140],
  [34, 156, 136],
  [120, 206, 84],
  [252, 232, 40],
];

/** @param {Tools} tools */
export function overviewStrip(tools) {
  return new Overview(tools).element;
}

class Overview {
  /** @param {Tools} tools */
  constructor({ viewer, review }) {
    this.viewer = viewer;
    this.review = review;
    this.canvas = el("canvas", { ariaLabel: "The whole recording" });
    this.position = el("div", { className: "ev-position" });
    this.element = el("div", { className: "ev-night" }, this.canvas, this.position);
    /** @type {{picture: HTMLCanvasElement, topHz: number} | null} */
    this.spectrogram = null;
    /** @type {ScoreOverview | null} */
    this.score = null;
    this.canvas.onpointerdown = this.canvas.onpointermove = (event) => this.#point(event);
    viewer.on("marks", () => this.#paint());
    viewer.on("painted", () => this.#placeFrame());
    viewer.on("detector", () => viewer.attempt(this.#loadScore()));
    // The first page goes first.
    viewer.addEventListener("painted", () => viewer.attempt(this.#load()), { once: true });
  }

  get width() {
    return this.canvas.clientWidth - LEFT - RIGHT;
  }

  /** @param {number} time */
  x(time) {
    return LEFT + Math.min(Math.max(time / this.viewer.info.durationS, 0), 1) * this.width;
  }

  /** The left and width of a stretch, which is never too thin to see. @param {number} start @param {number} end */
  extent(start, end, thinnest = 0.7) {
    return [this.x(start), Math.max(this.x(end) - this.x(start), thinnest)];
  }

  async #load() {
    const { viewer } = this;
    const channel = viewer.info.central;
    if (!channel) return viewer.say("This file holds annotations, and no signal to show.");
    const { columns, topHz, levels } = await viewer.ask("night", { channel });
    this.spectrogram = { picture: pictureOf(atob(levels), columns), topHz };
    this.#paint();
    viewer.badSignal = await viewer.ask("bad_signal", { channel });
    this.#paint();
    this.element.dataset.state = "ready";
    viewer.tell("paint");
  }

  async #loadScore() {
    const { detector, detection } = this.viewer;
    this.score = null;
    delete this.element.dataset.score;
    if (!detection?.hasScoreTrace) return;
    const score = await this.viewer.ask("score_overview", { detector });
    if (detection !== this.viewer.detection) return;
    this.score = score;
    this.element.dataset.score = "ready";
    this.#paint();
  }

  /** Go to the place under the pointer; on the score, to the best candidate there. @param {PointerEvent} event */
  #point({ type, buttons, offsetX, offsetY }) {
    if (!(buttons & 1)) return;
    const { viewer, review } = this;
    const timeAt = (/** @type {number} */ x) =>
      Math.min((x - LEFT) / this.width, 0.99999) * viewer.info.durationS;
    if (viewer.detection?.hasScoreTrace && offsetY > this.canvas.clientHeight - HEIGHTS.score) {
      const [from, to] = [offsetX - CLICK_REACH_PIXELS, offsetX + CLICK_REACH_PIXELS].map(timeAt);
      const [best] = between(review.byConfidence, from, to);
      if (best) return type === "pointerdown" && review.startAt(best);
    }
    if (review.current) review.stop();
    const { length } = viewer.settings;
    const offset = gridOffset(viewer.epochs);
    viewer.go(Math.floor((timeAt(offsetX) - offset) / length) * length + offset);
  }

  #placeFrame() {
    const { page } = this.viewer;
    if (!page) return;
    const [left, width] = this.extent(page.start, page.start + page.length, 0);
    Object.assign(this.position.style, { left: `${left - 1}px`, width: `${width}px` });
  }

  #paint() {
    const { viewer, canvas } = this;
    const [staged] = stagedLayers(viewer);
    const hasScore = viewer.detection?.hasScoreTrace;
    const spectrogramTop = staged ? HEIGHTS.hypnogram : 0;
    const densityTop = spectrogramTop + HEIGHTS.spectrogram;
    const scoreTop = densityTop + HEIGHTS.density;
    canvas.style.height = `${scoreTop + (hasScore ? HEIGHTS.score : 0)}px`;
    const pen = clearedPen(canvas, viewer.theme);
    if (staged) this.#paintHypnogram(pen, staged);
    this.#paintSpectrogram(pen, spectrogramTop);
    for (const [start, end] of viewer.info.gaps) {
      const [left, width] = this.extent(start, end, 0);
      fill(pen, viewer.theme.paper, 1, [left, spectrogramTop, width, HEIGHTS.spectrogram]);
      fill(pen, viewer.theme.ink, 0.12, [left, spectrogramTop, width, HEIGHTS.spectrogram]);
    }
    this.#paintTitle(pen, "Marks, scored span", densityTop, HEIGHTS.density);
    const layers = eventLayers(viewer);
    const height = (HEIGHTS.density - 1) / layers.length;
    for (const [index, layer] of layers.entries()) {
      this.#paintDensity(pen, layer, densityTop + 1 + index * height, height);
    }
    if (hasScore) this.#paintScore(pen, scoreTop);
  }

  /** @param {Pen} pen @param {string} title @param {number} top @param {number} height */
  #paintTitle(pen, title, top, height, colour = this.viewer.theme.ink) {
    write(pen, colour, title, 4, top + height / 2, LEFT - 8);
  }

  /** @param {Pen} pen @param {Layer} layer */
  #paintHypnogram(pen, layer) {
    const { viewer } = this;
    const stages = stageRuns(layer.marks);
    const states = inHypnogramOrder([...viewer.epochs.states, ...stages.map(stateOf)]);
    const height = (HEIGHTS.hypnogram - 1) / states.length;
    this.#paintTitle(pen, `Stages · ${layer.scorer}`, 0, HEIGHTS.hypnogram);
    const colours = states.map((state) => stateColour(viewer, state));
    for (const mark of stages) {
      const level = states.indexOf(stateOf(mark));
      const [left, width] = this.extent(mark.onset, endOf(mark));
      if (level >= 0) fill(pen, colours[level], 1, [left, level * height, width, height]);
    }
    pen.save();
    pen.font = `${Math.min(height + 1, 11)}px sans-serif`;
    for (const [level, state] of states.entries()) {
      write(pen, viewer.theme.ink, state, LEFT + this.width + 4, (level + 0.6) * height, RIGHT - 6);
    }
    pen.restore();
  }

  /** @param {Pen} pen @param {number} top */
  #paintSpectrogram(pen, top) {
    if (!this.spectrogram) return;
    const { info, badSignal, library, theme } = this.viewer;
    const height = HEIGHTS.spectrogram;
    this.#paintTitle(
      pen,
      `${info.central}, 0–${Math.round(this.spectrogram.topHz)} Hz`,
      top,
      height,
    );
    pen.drawImage(this.spectrogram.picture, LEFT, top, this.width, height);
    for (const mark of badSignal) {
      const [left, width] = this.extent(mark.onset, endOf(mark));
      fill(pen, library.colours.stages["?"], 0.9, [left, top, width, height]);
      const text = `bad signal: ${mark.label}`;
      if (width > pen.measureText(text).width + 6) write(pen, theme.ink, text, left + 3, top + 15);
    }
  }

  /** @param {Pen} pen @param {Layer} layer @param {number} top @param {number} height */
  #paintDensity(pen, layer, top, height) {
    const spans = layer.marks.filter(isSpan);
    for (const span of spans.length ? spans : [{ onset: 0, duration: Infinity }]) {
      const [left, width] = this.extent(span.onset, span.onset + span.duration, 0);
      fill(pen, layer.colour, 0.15, [left, top, width, height]);
    }
    /** @type {Map<number, number>} */
    const counts = new Map();
    for (const mark of layer.marks.filter(isEvent)) {
      const [first, last] = [mark.onset, endOf(mark)].map((t) => this.x(t) / BIN_PIXELS);
      for (let bin = Math.floor(first); bin <= Math.max(Math.round(last) - 1, first); bin++) {
        counts.set(bin, (counts.get(bin) ?? 0) + 1);
      }
    }
    const maxCount = Math.max(...counts.values());
    for (const [bin, count] of counts) {
      const opacity = 0.35 + (0.65 * count) / maxCount;
      fill(pen, layer.colour, opacity, [bin * BIN_PIXELS, top, BIN_PIXELS - 1, height]);
    }
  }

  /** @param {Pen} pen @param {number} top */
  #paintScore(pen, top) {
    const { ink } = this.viewer.theme;
    const colour = this.viewer.library.colours.detector;
    this.#paintTitle(pen, this.score ? "Detector's score" : "Scoring…", top, HEIGHTS.score, colour);
    if (!this.score) return;
    const { scores, threshold } = this.score;
    const low = threshold - SCORE_RANGE_BELOW;
    const high = Math.max(threshold + 2, ...scores.map((score) => score ?? low));
    const bottom = top + HEIGHTS.score;
    const heightOf = (/** @type {number} */ score) =>
      1 + (Math.max(score - low, 0) / (high - low)) * (HEIGHTS.score - 3);
    const columnWidth = this.width / scores.length;
    for (const [column, score] of scores.entries()) {
      if (score === null) continue;
      const box = [LEFT + column * columnWidth, bottom, columnWidth, -heightOf(score)];
      if (score > threshold) fill(pen, colour, 1, box);
      else fill(pen, ink, 0.3, box);
    }
    const y = Math.round(bottom - heightOf(threshold));
    fill(pen, ink, 0.6, [LEFT, y, this.width, 1]);
    write(pen, ink, "threshold", LEFT + this.width + 4, Math.min(y, bottom - 6), RIGHT - 6);
  }
}

/** @param {string} levels @param {number} columns */
function pictureOf(levels, columns) {
  const height = levels.length / columns;
  const image = new ImageData(columns, height);
  for (let i = 0; i < levels.length; i++) {
    const level = (levels.charCodeAt(i) / 256) * (SHADES.length - 1);
    const [low, high] = [SHADES[Math.floor(level)], SHADES[Math.floor(level) + 1]];
    const colour = low.map((part, c) => part + (high[c] - part) * (level % 1));
    const pixel = (height - 1 - (i % height)) * columns + Math.floor(i / height);
    image.data.set([...colour, level ? 255 : 0], 4 * pixel);
  }
  const picture = el("canvas", { width: columns, height });
  picture.getContext("2d")?.putImageData(image, 0, 0);
  return picture;
}
