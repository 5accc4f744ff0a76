// Getting the wanted page on the screen. Until it is there, the old one is dimmed, never relabelled.

import { LEFT, paint, RIGHT } from "./paint.js";

/** @param {Viewer} viewer @param {number} start */
function requestFor(viewer, start) {
  const { length, channels, filters, levels, levelChannel, wavelet, depth } = viewer.settings;
  return {
    recording: viewer.recording,
    start,
    length,
    pixels: Math.max(Math.round((viewer.canvas.clientWidth - LEFT - RIGHT) * devicePixelRatio), 10),
    channels,
    filters,
    decomposition: levels ? { kind: levels, channel: levelChannel, wavelet, depth } : null,
    detector: viewer.detector || null,
  };
}

/** @param {Viewer} viewer @param {HTMLElement} root */
export function startPaging(viewer, root) {
  let isFetching = false;
  let frame = 0;

  function paintWanted() {
    frame = 0;
    const page = viewer.server.ready(requestFor(viewer, viewer.start));
    root.dataset.state = page ? "ready" : "loading";
    if (page) viewer.page = page;
    if (!viewer.page || viewer.closed.signal.aborted) return;
    paint(viewer, viewer.page);
    root.dataset.startS = String(viewer.page.start);
    root.dataset.lengthS = String(viewer.page.length);
    viewer.tell("painted");
  }

  function repaint() {
    if (!frame) frame = requestAnimationFrame(paintWanted);
  }

  /** The first page that is missing: the wanted one, then those that the keys lead to. */
  function nextMissing() {
    const starts = [0, 1, 2, -1].map((turns) => viewer.start + turns * viewer.settings.length);
    return starts
      .filter((start, i) => i === 0 || (start >= 0 && start < viewer.facts.durationS))
      .map((start) => requestFor(viewer, Math.round(start * 1000) / 1000))
      .find((request) => !viewer.server.ready(request));
  }

  // One request at a time, always for what is wanted now, so that a held key builds no backlog.
  async function fetchMissing() {
    if (isFetching) return;
    isFetching = true;
    try {
      for (let next = nextMissing(); next && !viewer.closed.signal.aborted; next = nextMissing()) {
        const page = await viewer.server.page(next).coming;
        if (page.start === viewer.start) repaint();
      }
    } finally {
      isFetching = false;
    }
  }

  viewer.on("paint", repaint);
  viewer.on("view", () => {
    const wanted = requestFor(viewer, viewer.start);
    if (viewer.server.ready(wanted)) viewer.server.page(wanted);
    else root.dataset.state = "loading";
    repaint();
    viewer.attempt(fetchMissing());
  });
}
