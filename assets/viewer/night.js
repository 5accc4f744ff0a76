// The strip of the whole night: hypnogram, spectrogram, density of marks, gaps and position.

import { clearedPen, el, fill, write } from "./dom.js";
import { endOf, isEvent, isStage } from "./marks.js";
import { LEFT, RIGHT } from "./paint.js";
import { eventLayers, stagedLayers } from "./paint-marks.js";

/** @type {Record<string, number>} */
const LEVELS = { W: 0, R: 1, N1: 2, N2: 3, N3: 4, N4: 4 };
const [HYPNOGRAM, SPECTROGRAM, DENSITY] = [36, 34, 18];
const BIN_PIXELS = 4;
// From dark blue through green to yellow: lightness rises evenly, whatever one's colour vision.
const SHADES = [
  [38, 16, 84],
  [46, 94, 140],
  [34, 156, 136],
  [120, 206, 84],
  [252, 232, 40],
];

/** @param {Viewer} viewer */
export function nightStrip(viewer) {
  const canvas = el("canvas", { ariaLabel: "The whole night" });
  const position = el("div", { className: "ev-position" });
  const strip = el("div", { className: "ev-night" }, canvas, position);
  /** @type {{picture: HTMLCanvasElement, topHz: number} | null} */
  let spectrogram = null;
  const x = (/** @type {number} */ time) =>
    LEFT +
    Math.min(Math.max(time / viewer.facts.durationS, 0), 1) * (canvas.clientWidth - LEFT - RIGHT);
  const repaint = () => paintNight(viewer, canvas, x, spectrogram);

  canvas.onpointerdown = canvas.onpointermove = (event) => {
    if (!(event.buttons & 1)) return;
    const share = (event.offsetX - LEFT) / (canvas.clientWidth - LEFT - RIGHT);
    const { length } = viewer.settings;
    const time = Math.min(share, 0.99999) * viewer.facts.durationS - viewer.gridS;
    viewer.go(Math.floor(time / length) * length + viewer.gridS);
  };
  viewer.on("marks", repaint);
  viewer.on("painted", () => {
    const start = viewer.page?.start ?? 0;
    position.style.left = `${x(start) - 1}px`;
    position.style.width = `${x(start + viewer.settings.length) - x(start)}px`;
  });
  // The first page goes first.
  viewer.addEventListener("painted", () => viewer.attempt(load()), { once: true });

  async function load() {
    const { columns, topHz, levels } = await viewer.ask("night", { channel: viewer.facts.central });
    spectrogram = { picture: pictureOf(atob(levels), columns), topHz };
    strip.dataset.state = "ready";
    repaint();
  }
  return strip;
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

/**
 * @param {Viewer} viewer @param {HTMLCanvasElement} canvas @param {(time: number) => number} x
 * @param {{picture: HTMLCanvasElement, topHz: number} | null} spectrogram
 */
function paintNight(viewer, canvas, x, spectrogram) {
  const { ink, paper } = viewer.theme;
  const pen = clearedPen(canvas, viewer.theme);
  const width = canvas.clientWidth - LEFT - RIGHT;
  const below = HYPNOGRAM + SPECTROGRAM;
  const [staged] = stagedLayers(viewer);
  write(
    pen,
    ink,
    staged ? `Stages · ${staged.scorer}` : "No stages shown",
    4,
    HYPNOGRAM / 2,
    LEFT - 8,
  );
  for (const mark of staged?.marks.filter(isStage) ?? []) {
    const level = LEVELS[mark.label];
    const box = [x(mark.onset), level * 7, Math.max(x(endOf(mark)) - x(mark.onset), 0.7), 7];
    if (level !== undefined) fill(pen, viewer.library.colours.stages[mark.label], 1, box);
  }
  if (staged) write(pen, ink, "W R 1 2 3 ↓", LEFT + width + 3, HYPNOGRAM / 2, RIGHT - 4);
  if (spectrogram) {
    write(
      pen,
      ink,
      `${viewer.facts.central}, 0–${Math.round(spectrogram.topHz)} Hz`,
      4,
      HYPNOGRAM + SPECTROGRAM / 2,
      LEFT - 8,
    );
    pen.drawImage(spectrogram.picture, LEFT, HYPNOGRAM, width, SPECTROGRAM);
  }
  for (const [start, end] of viewer.facts.gaps) {
    fill(pen, paper, 1, [x(start), 0, x(end) - x(start), below]);
    fill(pen, ink, 0.25, [x(start), 0, x(end) - x(start), below]);
  }
  write(pen, ink, "Marks, scored span", 4, below + DENSITY / 2);
  const layers = eventLayers(viewer);
  layers.forEach((layer, i) => {
    paintDensity(pen, layer, x, below + 1 + (i * DENSITY) / layers.length, DENSITY / layers.length);
  });
}

/** @param {Pen} pen @param {Layer} layer @param {(time: number) => number} x @param {number} top @param {number} height */
function paintDensity(pen, layer, x, top, height) {
  const spans = layer.marks.filter((mark) => mark.label.endsWith("_span"));
  for (const span of spans.length ? spans : [{ onset: 0, duration: Infinity }]) {
    fill(pen, layer.colour, 0.15, [
      x(span.onset),
      top,
      x(span.onset + span.duration) - x(span.onset),
      height,
    ]);
  }
  /** @type {Map<number, number>} */
  const counts = new Map();
  for (const mark of layer.marks.filter(isEvent)) {
    const bin = Math.floor(x(mark.onset) / BIN_PIXELS);
    counts.set(bin, (counts.get(bin) ?? 0) + 1);
  }
  const most = Math.max(...counts.values());
  for (const [bin, count] of counts) {
    fill(pen, layer.colour, 0.35 + (0.65 * count) / most, [
      bin * BIN_PIXELS,
      top,
      BIN_PIXELS - 1,
      height,
    ]);
  }
}
