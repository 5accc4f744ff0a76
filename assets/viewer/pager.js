// Getting the wanted page on the screen. Until it is there, the old one is dimmed, never relabelled.

import { LEFT, RIGHT } from "./layout.js";
import { paint } from "./paint.js";
import { rounded } from "./time.js";

/** @param {Viewer} viewer @param {number} start */
function requestFor(viewer, start, settings = viewer.settings) {
  const { length, channels, filters, notch, levels, levelChannel, wavelet, depth } = settings;
  const { detection } = viewer;
  const showsBands = detection?.mainBand && settings.bandCount > 0;
  const bandChannel = settings.bandChannel || detection?.channels[0] || viewer.info.central;
  const decomposition = { kind: levels, channel: levelChannel, wavelet, depth };
  return {
    recording: viewer.recording,
    start,
    length,
    pixels: Math.max(Math.round((viewer.canvas.clientWidth - LEFT - RIGHT) * devicePixelRatio), 10),
    channels,
    filters: [...filters.eeg, notch],
    filters_by_kind: { emg: [...filters.emg, notch], ecg: [...filters.ecg, notch] },
    // A detector's wavelet levels are other bands than the recording's, so one set is drawn alone.
    decomposition: levels && !showsBands ? decomposition : null,
    detector: viewer.detector || null,
    bands: showsBands ? { channel: bandChannel, count: settings.bandCount } : null,
    measurements: Boolean(detection) && settings.underScore === "measurements",
  };
}

/** The wanted page, and then those that the keys lead to. @param {Viewer} viewer */
function requestsInOrder(viewer) {
  const wanted = requestFor(viewer, viewer.start);
  if (viewer.upcoming) {
    return [
      wanted,
      ...viewer.upcoming.map((view) => requestFor(viewer, view.start, view.settings)),
    ];
  }
  const neighbours = [1, 2, -1]
    .map((turns) => rounded(viewer.start + turns * viewer.settings.length))
    .filter((start) => start >= 0 && start < viewer.info.durationS);
  return [wanted, ...neighbours.map((start) => requestFor(viewer, start))];
}

/** @param {Viewer} viewer @param {HTMLElement} root */
export function startPaging(viewer, root) {
  let isFetching = false;
  let frame = 0;

  function paintWanted() {
    frame = 0;
    if (viewer.closed.signal.aborted) return;
    const page = viewer.server.ready(requestFor(viewer, viewer.start));
    root.dataset.state = page ? "ready" : "loading";
    viewer.isPainted = Boolean(page);
    if (page) viewer.page = page;
    if (!viewer.page) return;
    paint(viewer, viewer.page);
    root.dataset.startS = String(viewer.page.start);
    root.dataset.lengthS = String(viewer.page.length);
    viewer.tell("painted");
  }

  function repaint() {
    if (!frame) frame = requestAnimationFrame(paintWanted);
  }

  const nextMissing = () =>
    requestsInOrder(viewer).find((request) => !viewer.server.ready(request));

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
    const page = viewer.server.ready(wanted);
    viewer.isPainted = page === viewer.page;
    // Asking again keeps the page among the most recently used.
    if (page) viewer.server.page(wanted);
    else root.dataset.state = "loading";
    repaint();
    viewer.attempt(fetchMissing());
  });
}
