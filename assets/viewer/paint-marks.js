// Marks, stages, gaps and unscored time on the page.

import { fill, write } from "./dom.js";
import { between, endOf, isEvent, isStage, same } from "./marks.js";

export const LANE = 15;

/** @param {Viewer} viewer */
export const stagedLayers = (viewer) =>
  viewer.visibleLayers.filter((own) => own.marks.some(isStage));

/** @param {Viewer} viewer */
export const eventLayers = (viewer) =>
  viewer.visibleLayers.filter((own) => own.marks.some(isEvent));

/** @param {Layout} layout @param {Mark} mark @returns {[number, number]} its left and width */
function extent(layout, mark) {
  const left = Math.max(layout.x(mark.onset), layout.left);
  const right = Math.min(layout.x(endOf(mark)), layout.left + layout.width);
  return [left, Math.max(right - left, mark.duration ? 0 : 2)];
}

/** @param {Viewer} viewer @param {Pen} pen @param {Page} page @param {Layout} layout */
export function paintStages(viewer, pen, page, layout) {
  const { ink } = viewer.theme;
  stagedLayers(viewer).forEach((layer, lane) => {
    const y = lane * LANE;
    write(pen, ink, layer.scorer, 4, y + LANE / 2, layout.left - 8);
    for (const mark of between(layer, page.start, page.start + page.length).filter(isStage)) {
      const [left, width] = extent(layout, mark);
      fill(pen, viewer.library.colours.stages[mark.label], 0.45, [left, y, width, LANE - 1]);
      const chance = mark.score && width > 60 ? `  ${Math.round(mark.score * 100)}%` : "";
      if (width > 18) write(pen, ink, mark.label + chance, left + 4, y + LANE / 2);
    }
  });
}

/** @param {Viewer} viewer @param {Pen} pen @param {Page} page @param {Layout} layout */
export function paintMarks(viewer, pen, page, layout) {
  const { ink, accent } = viewer.theme;
  const [from, to] = [page.start, page.start + page.length];
  const height = layout.bottom - layout.top;
  /** @param {Mark} mark @param {string} colour @param {number} opacity */
  const shade = (mark, colour, opacity) => {
    const [left, width] = extent(layout, mark);
    fill(pen, colour, opacity, [left, layout.top, width, height]);
    return [left, width];
  };
  for (const [start, end] of [...viewer.facts.gaps, [viewer.facts.durationS, to + 1]]) {
    if (start >= to || end <= from) continue;
    const [left, width] = shade(
      { onset: start, duration: end - start, label: "", channel: null },
      ink,
      0.1,
    );
    if (width > 80) write(pen, ink, "not recorded", left + 6, layout.bottom - 10);
  }
  eventLayers(viewer).forEach((layer, lane) => {
    const y = layout.top + lane * LANE;
    for (const mark of between(layer, from, to).filter(isEvent)) {
      const [left, width] = shade(mark, layer.colour, 0.13);
      fill(pen, layer.colour, 1, [left, y, width, 3]);
      if (page.length <= 60)
        write(pen, layer.colour, `${mark.label} · ${layer.scorer}`, left + 1, y + 9);
    }
  });
  for (const mark of viewer.differences.filter((own) => own.onset < to && endOf(own) > from)) {
    const [left, width] = extent(layout, mark);
    fill(pen, viewer.library.colours.detector, 1, [left, layout.bottom - 4, width, 4]);
    write(pen, ink, mark.label, left, layout.bottom - 12);
  }
  const { selected, draft } = viewer;
  for (const mark of [selected?.mark, draft]) {
    if (!mark || mark.onset > to || endOf(mark) < from) continue;
    const [left, width] = shade(mark, accent, isStage(mark) ? 0 : 0.1);
    pen.strokeStyle = ink;
    pen.setLineDash(selected && same(mark, selected.mark) ? [] : [4, 3]);
    pen.strokeRect(left + 0.5, layout.top + 0.5, width - 1, height - 1);
    pen.setLineDash([]);
  }
}
