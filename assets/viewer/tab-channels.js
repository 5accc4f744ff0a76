// Montages, each channel's order, gain and polarity, and the settings of the decomposition.

import {
  button,
  checkbox,
  el,
  input,
  labelled,
  note,
  row,
  select,
  titled,
  toggled,
} from "./dom.js";

const WAVELETS = ["haar", "db2", "db4", "db6", "db8", "db15", "db20", "sym5", "sym8", "coif3"];
const DEPTHS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];
const GAINS = [0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 100, 1000].map((gain) => titled(gain, `×${gain}`));

/** @param {Viewer} viewer */
export function channelsTab(viewer) {
  const list = el("div", { className: "ev-list" });
  viewer.on("controls", () => {
    list.replaceChildren(
      ...decompositionRows(viewer),
      ...montageRows(viewer),
      ...viewer.settings.channels.map((label, position) => channelRow(viewer, label, position)),
      note("Filters change the display alone, never training or detection."),
      ...viewer.info.warnings.map(note),
    );
  });
  return el("div", {}, list);
}

/** Change something on the server, and show the recording as it then is. @param {Viewer} viewer @param {string} route @param {object} body */
function store(viewer, route, body) {
  const saved = viewer.ask(route, body).then(() => viewer.loadInfo());
  return viewer.attempt(saved.then(() => viewer.say("Saved.")));
}

/** @param {Viewer} viewer */
function decompositionRows(viewer) {
  const { levels, levelChannel, wavelet, depth, channels, bandCount } = viewer.settings;
  if (!levels || (viewer.detection?.mainBand && bandCount)) return [];
  const labels = [...new Set([levelChannel, ...channels])];
  const channel = select("Decomposed channel", labels, levelChannel, (label) =>
    viewer.set({ levelChannel: label }),
  );
  const depths = select("Depth", DEPTHS, depth, (chosen) => viewer.set({ depth: Number(chosen) }));
  const controls = [labelled("depth", depths)];
  if (levels === "dwt") {
    const wavelets = select("Wavelet", WAVELETS, wavelet, (name) => viewer.set({ wavelet: name }));
    controls.unshift(labelled("wavelet", wavelets));
  }
  return [row(labelled("Decompose", channel)), row(...controls), el("hr")];
}

/** @param {Viewer} viewer */
function montageRows(viewer) {
  const { channels } = viewer.settings;
  const { montages, opening } = viewer.info;
  /** @type {Record<string, string[]>} */
  const lists = { ...montages };
  if (!Object.values(lists).some((list) => String(list) === String(opening.channels))) {
    lists["As first shown"] = opening.channels;
  }
  const labels = viewer.info.channels.map(({ label }) => label);
  const eeg = viewer.info.channels.filter(({ kind }) => kind === "eeg").map(({ label }) => label);
  const current = Object.keys(lists).find((name) => String(lists[name]) === String(channels)) ?? "";
  /** @param {string} title @param {string[]} options */
  const headed = (title, options) => [titled("", title), ...options];
  const minus = select("Minus", headed("as recorded", ["average", ...labels]), "", () => {});
  /** @param {string} name */
  const useMontage = (name) => name && viewer.set({ channels: lists[name] });
  /** @param {string} label */
  function add(label) {
    const added = minus.value ? `${label} - ${minus.value}` : label;
    viewer.set({ channels: toggled(channels, added, true) });
  }
  /** @param {string} reference */
  function referTo(reference) {
    const others = eeg.filter((label) => label !== reference);
    viewer.set({ channels: others.map((label) => `${label} - ${reference}`) });
  }
  /** @param {string} name */
  const save = (name) => store(viewer, "montage", { name, channels });
  return [
    row(
      select("Montage", headed("Montage…", Object.keys(lists)), current, useMontage),
      select("Reference", headed("Refer all to…", eeg), "", referTo),
    ),
    row(labelled("minus", minus), select("Add a channel", headed("Add…", labels), "", add)),
    row(input("Save the montage as", "", save, "Save these channels as…")),
    el("hr"),
  ];
}

/** @param {Viewer} viewer @param {string} label @param {number} position */
function channelRow(viewer, label, position) {
  const { channels, gains, flipped } = viewer.settings;
  const { bad, trainOn } = viewer.info;
  const others = toggled(channels, label, false);
  const raised = others.toSpliced(Math.max(position - 1, 0), 0, label);
  const gain = select(`Gain of ${label}`, GAINS, gains[label] ?? 1, (chosen) =>
    viewer.set({ gains: { ...gains, [label]: Number(chosen) } }),
  );
  const invert = checkbox(`Invert ${label}`, flipped.includes(label), (on) =>
    viewer.set({ flipped: toggled(flipped, label, on) }),
  );
  const isBad = checkbox(`${label} is bad`, bad.includes(label), (on) =>
    store(viewer, "mark_bad", { channel: label, is_bad: on }),
  );
  const train = checkbox(`Train on ${label}`, trainOn.includes(label), (on) =>
    store(viewer, "train_on", { channels: toggled(trainOn, label, on) }),
  );
  return el(
    "div",
    { className: "ev-channel" },
    row(
      el("b", {}, label),
      button("↑", `Move ${label} up`, () => viewer.set({ channels: raised })),
      button("✕", `Hide ${label}`, () => viewer.set({ channels: others })),
    ),
    row(gain, labelled(invert, "invert"), labelled(isBad, "bad"), labelled(train, "train")),
  );
}
