// The mouse on the traces: select, draw, move, resize, measure and zoom.

import { rowsOf } from "./channels.js";
import { eventLayers, LANE, rowAt, stagedLayers } from "./layout.js";
import { between, endOf, isEvent, spanning } from "./marks.js";
import { measure } from "./ruler.js";
import { isStage } from "./stages.js";
import { pageLengths, stepped } from "./steps.js";
import { epochAt } from "./time.js";

const GRIP_PIXELS = 5;
const CLICK_PIXELS = 4;
const WHEEL_PAUSE_MS = 120;

/** @typedef {{placed: Placed, movesStart: boolean, movesEnd: boolean}} Grip */

/** The layers to look for a mark in: the lane's, or else one's own first. @param {Viewer} viewer @param {Layout} layout @param {number} y */
function layersAt(viewer, layout, y) {
  if (y < layout.top)
    return stagedLayers(viewer)
      .slice(Math.floor(y / LANE))
      .slice(0, 1);
  const layers = eventLayers(viewer);
  const inLane = layers[Math.floor((y - layout.top) / LANE)];
  if (inLane) return [inLane];
  return [...layers.filter((layer) => layer.scorer === viewer.scorer), ...layers.toReversed()];
}

/** The mark that is drawn under the mouse. @param {Viewer} viewer @param {Layout} layout @param {MouseEvent} event @returns {Placed | null} */
function markAt(viewer, layout, { offsetX, offsetY }) {
  const [from, to] = [offsetX - GRIP_PIXELS, offsetX + GRIP_PIXELS].map(layout.time);
  const isOnTraces = offsetY >= layout.lanesEnd && offsetY < layout.bottom;
  const row = isOnTraces ? rowAt(layout, offsetY) : undefined;
  /** @param {Mark} mark */
  function isDrawnHere(mark) {
    if (offsetY < layout.top) return isStage(mark);
    const rows = rowsOf(viewer.info, layout.rows, mark);
    return isEvent(mark) && (!row || !rows.length || rows.includes(row));
  }
  for (const layer of layersAt(viewer, layout, offsetY)) {
    const mark = between(layer.marks, from, to).find(isDrawnHere);
    if (mark) return { layer, mark };
  }
  return null;
}

/** What a drag from here would change, and by which part. @param {Tools} tools @param {Layout} layout @param {MouseEvent} event @returns {Grip | null} */
function gripAt({ viewer, editor, review }, layout, event) {
  const placed = review.current ? viewer.selected : markAt(viewer, layout, event);
  if (!placed || isStage(placed.mark) || !(review.current || editor.mayChange(placed))) return null;
  const fromStart = event.offsetX - layout.x(placed.mark.onset);
  const fromEnd = event.offsetX - layout.x(endOf(placed.mark));
  if (fromStart < -GRIP_PIXELS || fromEnd > GRIP_PIXELS) return null;
  const [isAtStart, isAtEnd] = [fromStart <= GRIP_PIXELS, fromEnd >= -GRIP_PIXELS];
  if (isAtStart === isAtEnd) return { placed, movesStart: true, movesEnd: true };
  return { placed, movesStart: isAtStart, movesEnd: isAtEnd };
}

/** The label and channel of a new mark. One that is drawn above the traces names no channel. @param {Tools} tools @param {Layout} layout @param {number} y */
function newMarkAt({ viewer, review }, layout, y) {
  if (review.current) return review.current;
  if (viewer.tool === "artefact") return { label: "artefact", channel: null };
  const row = y < layout.lanesEnd || y >= layout.bottom ? undefined : rowAt(layout, y);
  return { label: viewer.settings.label, channel: row?.line.channel ?? null };
}

/** @param {Tools} tools @param {Layout} layout @param {PointerEvent} down @param {Grip | null} grip @returns {(time: number) => void} */
function followerFor(tools, layout, down, grip) {
  const { viewer } = tools;
  const began = layout.time(down.offsetX);
  if (viewer.tool === "ruler" || down.shiftKey) {
    return (to) => {
      viewer.ruler = { from: began, to, y: down.offsetY };
      viewer.say(measure(layout, viewer.ruler));
    };
  }
  if (grip) {
    const { placed, movesStart, movesEnd } = grip;
    const { mark } = placed;
    return (time) => {
      const shift = movesStart ? Math.max(time - began, -mark.onset) : time - began;
      const start = movesStart ? mark.onset + shift : mark.onset;
      const end = movesEnd ? endOf(mark) + shift : endOf(mark);
      viewer.draft = spanning(start, end, mark);
    };
  }
  const like = newMarkAt(tools, layout, down.offsetY);
  return (time) => {
    viewer.draft = spanning(began, time, like);
  };
}

/** @param {Grip | null} grip */
function cursorFor(grip) {
  if (!grip) return "crosshair";
  return grip.movesStart && grip.movesEnd ? "grab" : "ew-resize";
}

/** Select the mark under the mouse, and on a page of several epochs the epoch. @param {Viewer} viewer @param {Layout} layout @param {MouseEvent} event */
function click(viewer, layout, event) {
  const { epochs, settings } = viewer;
  if (settings.length >= 2 * epochs.lengthS) {
    viewer.cursor = epochAt(epochs, layout.time(event.offsetX));
  }
  viewer.select(markAt(viewer, layout, event));
}

/** @param {Tools} tools */
export function listenToPointer(tools) {
  const { viewer, editor, review } = tools;
  const { canvas } = viewer;
  /** @type {{x: number, grip: Grip | null, follow: (time: number) => void, hasMoved: boolean} | null} */
  let drag = null;

  canvas.onpointerdown = (event) => {
    const { layout } = viewer;
    if (!layout || event.button !== 0 || event.offsetX < layout.left) return;
    canvas.setPointerCapture(event.pointerId);
    const grip = gripAt(tools, layout, event);
    const follow = followerFor(tools, layout, event, grip);
    viewer.ruler = null;
    drag = { x: event.offsetX, grip, follow, hasMoved: false };
  };
  canvas.onpointermove = (event) => {
    const { layout } = viewer;
    if (!layout) return;
    if (!drag) {
      canvas.style.cursor = cursorFor(gripAt(tools, layout, event));
      return;
    }
    drag.hasMoved ||= Math.abs(event.offsetX - drag.x) > CLICK_PIXELS;
    const x = Math.min(Math.max(event.offsetX, layout.left), layout.left + layout.width);
    if (drag.hasMoved) drag.follow(Math.min(layout.time(x), viewer.info.durationS));
    viewer.tell("paint");
  };
  canvas.onpointerup = (event) => {
    const { layout, draft } = viewer;
    if (!drag || !layout) return;
    const { hasMoved, grip } = drag;
    drag = null;
    if (!hasMoved) return review.current ? undefined : click(viewer, layout, event);
    if (!draft || viewer.ruler) return;
    if (!review.current) return editor.edit(draft, grip?.placed);
    viewer.draft = null;
    if (!isStage(draft)) review.adjustTo(draft);
  };
  listenToWheel(viewer);
}

/** @param {Viewer} viewer */
function listenToWheel(viewer) {
  let lastMs = 0;
  viewer.canvas.onwheel = (event) => {
    event.preventDefault();
    if (!viewer.layout || event.timeStamp - lastMs < WHEEL_PAUSE_MS || !event.deltaY) return;
    lastMs = event.timeStamp;
    const length = stepped(pageLengths(viewer), viewer.settings.length, Math.sign(event.deltaY));
    viewer.zoom(length, viewer.layout.time(event.offsetX));
  };
}
