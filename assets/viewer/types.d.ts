// The shapes that the server sends and the modules share. Times are seconds from the first sample.

type Viewer = import("./viewer.js").Viewer;
type Pen = CanvasRenderingContext2D;

interface Tools {
  viewer: Viewer;
  editor: import("./editor.js").Editor;
  review: import("./review.js").Review;
  root: HTMLElement;
}

interface Mark {
  onset: number;
  duration: number;
  label: string;
  /** One channel, or several joined by "+". */
  channel: string | null;
  score?: number | null;
  isNearMiss?: boolean;
}

interface Layer {
  scorer: string;
  colour: string;
  isReview: boolean;
  isDetector?: boolean;
  marks: Mark[];
}

interface Placed {
  layer: Layer;
  mark: Mark;
}

interface Change {
  removed: Mark[];
  added: Mark[];
}

interface Library {
  recordings: string[];
  detectors: { key: string; title: string; kind: string }[];
  colours: { stages: Record<string, string>; series: string[]; labels: string[]; detector: string };
}

interface Epochs {
  startS: number;
  lengthS: number;
  states: string[];
}

/** The amplitude that fills a row, for the channels of one kind and unit. */
interface Scale {
  kind: string;
  unit: string;
  size: number;
  isFitted: boolean;
}

/** A high-pass and a low-pass in Hz, by kind of channel. 0 is off. */
type Filters = Record<string, [number, number]>;

interface RecordingInfo {
  durationS: number;
  gaps: [number, number][];
  clockS: number | null;
  channels: { label: string; unit: string; kind: string }[];
  central: string;
  bad: string[];
  trainOn: string[];
  montages: Record<string, string[]>;
  warnings: string[];
  epochs: Epochs | null;
  opening: {
    isSleepStudy: boolean;
    channels: string[];
    filters: Filters;
    notch: number;
    scales: Scale[];
    showsLevels: boolean;
  };
}

/** A detector as applied to the open recording. `epochs` is set for a stager alone. */
interface Detection {
  marks: Mark[];
  channels: string[];
  mainBand: [number, number] | null;
  hasScoreTrace: boolean;
  poolsChannels: boolean;
  reviewLayer: string | null;
  caution: string | null;
  epochs: Epochs | null;
}

/** The highest score in each of some equal columns of the whole recording. */
interface ScoreOverview {
  scores: (number | null)[];
  threshold: number;
}

interface Line {
  title: string;
  startS: number;
  stepS: number;
  isRange: boolean;
  count: number;
  role: "channel" | "level" | "band";
  channel: string;
  kind: string;
  unit: string;
  size: number | null;
  values: Float32Array;
}

type Series = (number | null)[];

interface Explanation {
  isStepped: boolean;
  starts: number[];
  ends: number[];
  scores: Series;
  threshold: number;
  terms: Record<string, Series>;
  measurements: Record<string, Series>;
}

interface PageRequest {
  start: number;
  length: number;
}

interface Page extends PageRequest {
  lines: Line[];
  explanation: Explanation | null;
}

/** How a recording is shown. What the user changes is remembered in this browser. */
interface Settings {
  length: number;
  channels: string[];
  gains: Record<string, number>;
  flipped: string[];
  scale: number;
  negativeUp: boolean;
  guides: boolean;
  filters: Filters;
  notch: number;
  levels: "" | "dwt" | "emd";
  levelChannel: string;
  wavelet: string;
  depth: number;
  hidden: string[];
  label: string;
  /** 0 and an empty list follow the hypnogram. */
  epochS: number;
  states: string[];
  /** How many of the detector's bands are drawn, and of which channel ("" for its first). */
  bandCount: number;
  bandChannel: string;
  underScore: "terms" | "measurements" | "";
  /** Channels that are given more room than the others. */
  enlarged: string[];
  reviewsInContext: boolean;
}

/** A line's place on the canvas. `perPixel` is its units in a pixel, negative when turned over. */
interface Row {
  line: Line;
  top: number;
  height: number;
  middle: number;
  perPixel: number;
}

/** From the top down: stages, lanes of marks from `top`, traces from `lanesEnd` to `bottom`. */
interface Layout {
  left: number;
  width: number;
  top: number;
  lanesEnd: number;
  bottom: number;
  end: number;
  rows: Row[];
  x(time: number): number;
  time(x: number): number;
}

interface Comparison {
  what: string;
  measure: string;
  value: number | null;
  differences: Mark[];
}

interface Theme {
  ink: string;
  paper: string;
  accent: string;
}

interface Ruler {
  from: number;
  to: number;
  y: number;
}
