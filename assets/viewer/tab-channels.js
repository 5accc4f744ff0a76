// Montages, each channel's order, gain and polarity, and the decomposition.

import { button, checkbox, el, input, labelled, note, row, select, toggled } from "./dom.js";

const WAVELETS = ["haar", "db2", "db4", "db6", "db8", "db15", "db20", "sym5", "sym8", "coif3"];
const GAINS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 100, 1000];

/** @param {Viewer} viewer */
export function channelsTab(viewer) {
  const tab = el("div");
  viewer.on("controls", () => {
    const shown = viewer.settings.channels.map((label, i) => channelRow(viewer, label, i));
    tab.replaceChildren(
      ...decomposing(viewer),
      ...montageRows(viewer),
      ...shown,
      ...viewer.facts.warnings.map(note),
    );
  });
  return tab;
}

/** Change something on the server, and show the recording as it then is. @param {Viewer} viewer @param {Promise<unknown>} change */
function applied(viewer, change) {
  return viewer.attempt(change.then(() => viewer.loadFacts()).then(() => viewer.say("Saved.")));
}

/** @param {Viewer} viewer */
function decomposing(viewer) {
  const { levels, levelChannel, wavelet, depth, channels } = viewer.settings;
  const kinds = /** @type {[string, string][]} */ ([
    ["", "No decomposition"],
    ["dwt", "Wavelet levels"],
    ["emd", "Intrinsic modes"],
  ]);
  const kind = select("Decomposition", kinds, levels, (own) =>
    viewer.set({ levels: /** @type {Settings["levels"]} */ (own) }),
  );
  if (!levels) return [row(kind)];
  const depths = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];
  const wavelets = select("Wavelet", WAVELETS, wavelet, (own) => viewer.set({ wavelet: own }));
  return [
    row(
      kind,
      select("Decomposed channel", [...new Set([levelChannel, ...channels])], levelChannel, (own) =>
        viewer.set({ levelChannel: own }),
      ),
    ),
    row(
      ...(levels === "dwt" ? [wavelets] : []),
      labelled(
        "depth",
        select("Depth", depths, depth, (own) => viewer.set({ depth: Number(own) })),
      ),
    ),
  ];
}

/** @param {Viewer} viewer */
function montageRows(viewer) {
  const { channels } = viewer.settings;
  const { montages } = viewer.facts;
  const labels = viewer.facts.channels.map((own) => own.label);
  const eeg = viewer.facts.channels.filter((own) => own.kind === "eeg").map((own) => own.label);
  const current =
    Object.keys(montages).find((name) => String(montages[name]) === String(channels)) ?? "";
  /** @param {string} title @param {string[]} options @returns {(string | [string, string])[]} */
  const headed = (title, options) => [["", title], ...options];
  const reference = select("Minus", headed("as recorded", ["average", ...labels]), "", () => {});
  /** @param {string} label */
  const add = (label) =>
    viewer.set({
      channels: toggled(channels, reference.value ? `${label} - ${reference.value}` : label, true),
    });
  /** @param {string} to */
  const refer = (to) =>
    viewer.set({ channels: eeg.filter((own) => own !== to).map((own) => `${own} - ${to}`) });
  return [
    el("hr"),
    row(
      select(
        "Montage",
        headed("Montage…", Object.keys(montages)),
        current,
        (name) => name && viewer.set({ channels: montages[name] }),
      ),
      select("Reference", headed("Refer all to…", eeg), "", refer),
    ),
    row(labelled("minus", reference), select("Add a channel", headed("Add…", labels), "", add)),
    row(
      input(
        "Save the montage as",
        "",
        (name) => applied(viewer, viewer.server.ask("montage", { name, channels })),
        "Save these channels as…",
      ),
    ),
    el("hr"),
  ];
}

/** @param {Viewer} viewer @param {string} label @param {number} position */
function channelRow(viewer, label, position) {
  const { channels, gains, flipped } = viewer.settings;
  const { bad, trainOn } = viewer.facts;
  const others = toggled(channels, label, false);
  const raised = others.toSpliced(Math.max(position - 1, 0), 0, label);
  const gainOptions = GAINS.map((gain) => /** @type {[number, string]} */ ([gain, `×${gain}`]));
  return el(
    "div",
    { className: "ev-channel" },
    row(
      el("b", {}, label),
      button("↑", `Move ${label} up`, () => viewer.set({ channels: raised })),
      button("✕", `Hide ${label}`, () => viewer.set({ channels: others })),
    ),
    row(
      select(`Gain of ${label}`, gainOptions, gains[label] ?? 1, (gain) =>
        viewer.set({ gains: { ...gains, [label]: Number(gain) } }),
      ),
      labelled(
        checkbox(`Invert ${label}`, flipped.includes(label), (on) =>
          viewer.set({ flipped: toggled(flipped, label, on) }),
        ),
        "invert",
      ),
      labelled(
        checkbox(`${label} is bad`, bad.includes(label), (is_bad) =>
          applied(viewer, viewer.ask("mark_bad", { channel: label, is_bad })),
        ),
        "bad",
      ),
      labelled(
        checkbox(`Train on ${label}`, trainOn.includes(label), (on) =>
          applied(viewer, viewer.ask("train_on", { channels: toggled(trainOn, label, on) })),
        ),
        "train",
      ),
    ),
  );
}
