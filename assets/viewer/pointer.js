// The mouse on the traces: select, draw, move, resize, measure and zoom.

import { between, endOf, isEvent, isStage, spanning } from "./marks.js";
import { eventLayers, LANE, stagedLayers } from "./paint-marks.js";
import { measure, rowAt } from "./ruler.js";
import { LENGTHS_S } from "./viewer.js";

const GRIP_PIXELS = 5;
const CLICK_PIXELS = 4;
const WHEEL_PAUSE_MS = 120;

/** @typedef {import("./commands.js").Tools} Tools */

/** The mark under the mouse: in its lane if it is in one, else one's own first. @param {Viewer} viewer @param {Layout} layout @param {MouseEvent} event @returns {Placed | null} */
function markAt(viewer, layout, { offsetX, offsetY }) {
  const [from, to] = [offsetX - GRIP_PIXELS, offsetX + GRIP_PIXELS].map(layout.time);
  const isOnStages = offsetY < layout.top;
  const lanes = isOnStages ? stagedLayers(viewer) : eventLayers(viewer);
  const inLane = lanes[Math.floor((offsetY - (isOnStages ? 0 : layout.top)) / LANE)];
  const own = lanes.filter((layer) => layer.scorer === viewer.scorer);
  for (const layer of [...(inLane ? [inLane] : []), ...own, ...lanes.toReversed()]) {
    const mark = between(layer, from, to).find(isOnStages ? isStage : isEvent);
    if (mark) return { layer, mark };
  }
  return null;
}

/** What a drag from here would change, and by which part. @param {Tools} tools @param {Layout} layout @param {MouseEvent} event */
function gripAt({ viewer, review }, layout, event) {
  const placed = markAt(viewer, layout, event);
  const isOwn = placed && !placed.layer.isDetector && placed.layer.scorer === viewer.scorer;
  const mark = review.current ?? (isOwn ? placed.mark : null);
  if (!mark || isStage(mark)) return null;
  const [fromStart, fromEnd] = [mark.onset, endOf(mark)].map((t) => event.offsetX - layout.x(t));
  if (fromStart < -GRIP_PIXELS || fromEnd > GRIP_PIXELS) return null;
  const [movesStart, movesEnd] = [fromEnd < -GRIP_PIXELS, fromStart > GRIP_PIXELS];
  return { mark, movesStart: movesStart || !movesEnd, movesEnd: movesEnd || !movesStart };
}

/** @param {Tools} tools @param {Layout} layout @param {PointerEvent} down @returns {(time: number) => void} */
function dragFrom(tools, layout, down) {
  const { viewer, review } = tools;
  const began = layout.time(down.offsetX);
  if (viewer.tool === "ruler" || down.shiftKey) {
    return (to) => {
      viewer.ruler = { from: began, to, y: down.offsetY };
      viewer.say(measure(layout, viewer.ruler));
    };
  }
  const grip = gripAt(tools, layout, down);
  if (grip) {
    const { mark, movesStart, movesEnd } = grip;
    return (time) => {
      const shift = Math.max(time - began, movesStart ? -mark.onset : -Infinity);
      viewer.draft = spanning(
        mark.onset + (movesStart ? shift : 0),
        endOf(mark) + (movesEnd ? shift : 0),
        mark,
      );
    };
  }
  const row = rowAt(layout, down.offsetY);
  const channel = row && (row.isLevel ? viewer.settings.levelChannel : row.line.title);
  const drawn = { label: viewer.settings.label, channel: channel ?? null };
  const kind =
    review.current ?? (viewer.tool === "artefact" ? { label: "artefact", channel: null } : drawn);
  return (time) => {
    viewer.draft = spanning(began, time, kind);
  };
}

/** @param {Tools} tools */
export function listenToPointer(tools) {
  const { viewer, editor, review } = tools;
  const { canvas } = viewer;
  /** @type {{x: number, follow: (time: number) => void, moved: Mark[], isDrag: boolean} | null} */
  let drag = null;

  canvas.onpointerdown = (event) => {
    const { layout } = viewer;
    if (!layout || event.button !== 0 || event.offsetX < layout.left) return;
    canvas.setPointerCapture(event.pointerId);
    const grip = gripAt(tools, layout, event);
    viewer.ruler = null;
    drag = {
      x: event.offsetX,
      follow: dragFrom(tools, layout, event),
      moved: grip ? [grip.mark] : [],
      isDrag: false,
    };
  };
  canvas.onpointermove = (event) => {
    const { layout } = viewer;
    if (!layout) return;
    if (!drag) {
      const grip = gripAt(tools, layout, event);
      canvas.style.cursor = !grip
        ? "crosshair"
        : grip.movesStart && grip.movesEnd
          ? "grab"
          : "ew-resize";
      return;
    }
    drag.isDrag ||= Math.abs(event.offsetX - drag.x) > CLICK_PIXELS;
    const x = Math.min(Math.max(event.offsetX, layout.left), layout.left + layout.width);
    if (drag.isDrag) drag.follow(Math.min(layout.time(x), viewer.facts.durationS));
    viewer.tell("paint");
  };
  canvas.onpointerup = (event) => {
    const { layout, draft } = viewer;
    if (!drag || !layout) return;
    const { isDrag, moved } = drag;
    drag = null;
    if (!isDrag) return review.current ? undefined : viewer.select(markAt(viewer, layout, event));
    if (!draft || viewer.ruler) return;
    if (!review.current) return editor.edit(moved, [draft]);
    viewer.draft = null;
    if (!isStage(draft)) review.show(draft);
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
    const length = LENGTHS_S[LENGTHS_S.indexOf(viewer.settings.length) + Math.sign(event.deltaY)];
    if (length) viewer.zoom(length, viewer.layout.time(event.offsetX));
  };
}
