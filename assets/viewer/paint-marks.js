// Marks, stages, gaps and bad signal on the page.

import { rowsOf } from "./channels.js";
import { markColour, stateColour } from "./colours.js";
import { fill, write } from "./dom.js";
import { eventLayers, LANE, stagedLayers } from "./layout.js";
import { between, endOf, isEvent, same, spanning } from "./marks.js";
import { isStage, stageRuns, stateOf } from "./stages.js";
import { clockText } from "./time.js";

const NO_LABEL = { label: "", channel: null };

/** @param {Layout} layout @param {Mark} mark @returns {[number, number]} its left and width */
function extent(layout, mark) {
  const left = Math.max(layout.x(mark.onset), layout.left);
  const right = Math.min(layout.x(endOf(mark)), layout.left + layout.width);
  const isOnLeftEdge = mark.duration > 0 && right <= left;
  return [left, isOnLeftEdge ? 0 : Math.max(right - left, 2)];
}

/** @param {Page} page @param {Mark[]} marks */
const onPage = (page, marks) => between(marks, page.start, page.start + page.length);

/**
 * The boxes that a mark covers: one for each run of its channels' rows, or else the whole height.
 * @param {Viewer} viewer @param {Layout} layout @param {Mark} mark
 */
function boxesOf(viewer, layout, mark) {
  const [left, width] = extent(layout, mark);
  /** @type {number[][]} */
  const boxes = [];
  for (const row of rowsOf(viewer.info, layout.rows, mark)) {
    const last = boxes.at(-1);
    if (last && Math.abs(last[1] + last[3] - row.top) < 0.5) last[3] += row.height;
    else boxes.push([left, row.top, width, row.height]);
  }
  return boxes.length ? boxes : [[left, layout.lanesEnd, width, layout.bottom - layout.lanesEnd]];
}

/** Above the traces, a lane for each scorer's stages and events. @param {Viewer} viewer @param {Pen} pen @param {Page} page @param {Layout} layout */
export function paintLanes(viewer, pen, page, layout) {
  for (const [lane, layer] of stagedLayers(viewer).entries()) {
    paintStageLane(viewer, pen, page, layout, layer, lane * LANE);
  }
  for (const [lane, layer] of eventLayers(viewer).entries()) {
    paintEventLane(viewer, pen, page, layout, layer, layout.top + lane * LANE);
  }
  paintCursor(viewer, pen, page, layout);
}

/** @param {Viewer} viewer @param {Pen} pen @param {Page} page @param {Layout} layout @param {Layer} layer @param {number} y */
function paintStageLane(viewer, pen, page, layout, layer, y) {
  const { ink } = viewer.theme;
  const hasEventLane = eventLayers(viewer).some(({ scorer }) => scorer === layer.scorer);
  const name = hasEventLane ? `${layer.scorer}, stages` : layer.scorer;
  write(pen, ink, name, 4, y + LANE / 2, layout.left - 8);
  const stages = onPage(page, layer.marks).filter(isStage);
  // Some files write each epoch as several short marks.
  const isFine = stages.some((mark) => mark.duration < viewer.epochs.lengthS / 1.5);
  for (const mark of isFine ? stageRuns(stages) : stages) {
    const [left, width] = extent(layout, mark);
    const state = stateOf(mark);
    fill(pen, stateColour(viewer, state), 0.45, [left, y, width, LANE - 1]);
    const confidence = mark.score && width > 70 ? `  ${Math.round(mark.score * 100)}%` : "";
    if (width > 18) write(pen, ink, state + confidence, left + 4, y + LANE / 2, width - 6);
  }
}

/** @param {Viewer} viewer @param {Pen} pen @param {Page} page @param {Layout} layout @param {Layer} layer @param {number} y */
function paintEventLane(viewer, pen, page, layout, layer, y) {
  write(pen, layer.colour, layer.scorer, 4, y + LANE / 2, layout.left - 8);
  let textEnd = 0;
  for (const mark of onPage(page, layer.marks).filter(isEvent)) {
    const [left, width] = extent(layout, mark);
    const colour = markColour(viewer, { layer, mark });
    fill(pen, colour, 1, [left, y, width, 3]);
    if (left < textEnd || !width) continue;
    write(pen, viewer.theme.ink, mark.label, left + 1, y + 10);
    textEnd = left + pen.measureText(mark.label).width + 4;
  }
}

/** Where a page holds several epochs, frame the one that a stage key scores. @param {Viewer} viewer @param {Pen} pen @param {Page} page @param {Layout} layout */
function paintCursor(viewer, pen, page, layout) {
  const { epochs, epochOnset, theme } = viewer;
  const isScoring = layout.top > LANE || viewer.settings.epochS > 0;
  if (!isScoring || !viewer.isPainted || page.length < 2 * epochs.lengthS) return;
  const [left, width] = extent(layout, spanning(epochOnset, epochOnset + epochs.lengthS, NO_LABEL));
  fill(pen, theme.accent, 0.07, [left, 0, width, layout.bottom]);
  pen.strokeStyle = theme.accent;
  pen.strokeRect(left + 0.5, 0.5, width - 1, Math.max(layout.top - 3, LANE));
}

/** Behind the traces. @param {Viewer} viewer @param {Pen} pen @param {Page} page @param {Layout} layout */
export function paintMarks(viewer, pen, page, layout) {
  const { ink } = viewer.theme;
  paintUnreadable(viewer, pen, page, layout);
  for (const layer of eventLayers(viewer)) {
    for (const mark of onPage(page, layer.marks).filter(isEvent)) {
      const colour = markColour(viewer, { layer, mark });
      // A long mark is plain to see, and a strong tint would only dim the traces.
      const opacity = mark.duration > page.length / 10 ? 0.1 : 0.2;
      for (const box of boxesOf(viewer, layout, mark)) fill(pen, colour, opacity, box);
    }
  }
  for (const mark of onPage(page, viewer.differences)) {
    const [left, width] = extent(layout, mark);
    fill(pen, viewer.library.colours.detector, 1, [left, layout.bottom - 4, width, 4]);
    write(pen, ink, mark.label, left, layout.bottom - 12);
  }
  const { selected, draft } = viewer;
  if (selected) paintFrame(viewer, pen, page, layout, selected.mark, []);
  if (draft && !(selected && same(draft, selected.mark))) {
    paintFrame(viewer, pen, page, layout, draft, [4, 3]);
  }
}

/** @param {Viewer} viewer @param {Pen} pen @param {Page} page @param {Layout} layout @param {Mark} mark @param {number[]} dashes */
function paintFrame(viewer, pen, page, layout, mark, dashes) {
  if (!onPage(page, [mark]).length) return;
  pen.strokeStyle = viewer.theme.ink;
  pen.setLineDash(dashes);
  for (const box of boxesOf(viewer, layout, mark)) {
    const [left, top, width, height] = box;
    if (!isStage(mark)) fill(pen, viewer.theme.accent, 0.06, box);
    pen.strokeRect(left + 0.5, top + 0.5, width - 1, height - 1);
  }
  pen.setLineDash([]);
}

/** Shade gaps and bad signal, and say what each is. @param {Viewer} viewer @param {Pen} pen @param {Page} page @param {Layout} layout */
function paintUnreadable(viewer, pen, page, layout) {
  const { info, theme } = viewer;
  const pageEnd = page.start + page.length;
  const stretches = onPage(page, viewer.badSignal).map((mark) => ({
    ...mark,
    label: `bad signal: ${mark.label}`,
  }));
  for (const [start, end] of info.gaps) {
    if (start >= pageEnd || end <= page.start) continue;
    const label = end > pageEnd ? `not recorded until ${clockText(info, end)}` : "not recorded";
    stretches.push(spanning(start, end, { label, channel: null }));
  }
  if (info.durationS < pageEnd) {
    stretches.push(spanning(info.durationS, pageEnd, { label: "end of recording", channel: null }));
  }
  for (const stretch of stretches) {
    const boxes = boxesOf(viewer, layout, stretch);
    for (const box of boxes) fill(pen, theme.ink, 0.12, box);
    const [left, top, width] = boxes[0];
    if (width > 50) write(pen, theme.ink, stretch.label, left + 4, top + 8, width - 8);
  }
}
