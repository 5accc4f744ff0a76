// The shapes that the server sends and the modules share. Times are seconds from the first sample.

type Viewer = import("./viewer.js").Viewer;
type Pen = CanvasRenderingContext2D;

interface Mark {
  onset: number;
  duration: number;
  label: string;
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
  colours: { stages: Record<string, string>; series: string[]; detector: string };
}

interface Facts {
  durationS: number;
  gaps: [number, number][];
  clockS: number | null;
  channels: { label: string; unit: string; kind: string }[];
  central: string;
  bad: string[];
  trainOn: string[];
  montages: Record<string, string[]>;
  warnings: string[];
}

interface Line {
  title: string;
  startS: number;
  stepS: number;
  isRange: boolean;
  count: number;
  values: Float32Array;
}

interface Explanation {
  isStepped: boolean;
  starts: number[];
  ends: number[];
  scores: (number | null)[];
  threshold: number;
  terms: Record<string, (number | null)[]>;
}

interface Page {
  start: number;
  length: number;
  channelCount: number;
  lines: Line[];
  explanation: Explanation | null;
}

/** What is remembered for a recording, in this browser. */
interface Settings {
  length: number;
  channels: string[];
  gains: Record<string, number>;
  flipped: string[];
  scale: number;
  negativeUp: boolean;
  guides: boolean;
  filters: [number, number, number];
  levels: "" | "dwt" | "emd";
  levelChannel: string;
  wavelet: string;
  depth: number;
  hidden: string[];
  label: string;
}

/** A line's place on the canvas. `perPixel` is its units in a pixel, negative when turned over. */
interface Row {
  line: Line;
  top: number;
  height: number;
  middle: number;
  perPixel: number;
  unit: string;
  isLevel: boolean;
}

interface Layout {
  left: number;
  width: number;
  top: number;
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
