"use strict";

// Times are the study's wall clock, held as if they were UTC and given to plotly as text, so
// that the reader's own zone never enters.
const DAY_MS = 864e5;
const toText = (ms) => new Date(ms).toISOString().slice(0, 19);
const toMs = (text) => {
  const [date, time = "00"] = text.split(/[ T]/);
  const [hours, minutes = 0, seconds = 0] = time.split(":").map(Number);
  return Date.parse(date) + 1000 * (3600 * hours + 60 * minutes + seconds);
};

function unpack(base64, Type) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Type(bytes.buffer);
}

const MERGE = {
  mean: (values) => values.reduce((total, value) => total + value, 0) / values.length,
  max: (values) => Math.max(...values),
  min: (values) => Math.min(...values),
};

// The part of the run that is shown, cut into as many bins as the screen has room for.
class Timeline {
  constructor({ edgesMs, spansMin, stepMin, zone }) {
    Object.assign(this, { spansMin, stepMin, zone, edges: unpack(edgesMs, Float64Array) });
    this.whole = [this.edges[0], this.edges.at(-1)];
    this.range = this.whole;
  }

  get isWhole() {
    return this.range[0] <= this.whole[0] && this.range[1] >= this.whole[1];
  }

  show(from, to) {
    const [first, last] = this.whole;
    const length = Math.min(Math.max(to - from, 2 * 6e4 * this.spansMin[0]), last - first);
    const start = Math.min(Math.max(from, first), last - length);
    this.range = [start, start + length];
  }

  cut(mostBins) {
    const [from, to] = this.range;
    const fits = (span) => (to - from) / 6e4 / span <= mostBins;
    this.spanMin = this.spansMin.find(fits) ?? this.spansMin.at(-1);
    const stride = this.spanMin / this.spansMin[0];
    const count = this.edges.length - 1;
    this.bins = [];
    for (let first = 0; first < count; first += stride) {
      const end = Math.min(first + stride, count);
      if (this.edges[end] > from && this.edges[first] < to) this.bins.push([first, end]);
    }
    this.x = [this.bins[0][0], ...this.bins.map((bin) => bin[1])].map((i) => toText(this.edges[i]));
  }

  // A trace's points, from the series and the rule that timeline.py put in its `meta`.
  points(meta, line) {
    meta.series ??= unpack(meta.values, Float32Array);
    const y = this.bins.map((bin) => MERGE[meta.merge](meta.series.subarray(...bin)));
    if (meta.flag) {
      const x = this.x.filter((_, i) => y[i]);
      return { x, y: x.map(() => meta.flag) };
    }
    if ("initial" in meta && this.spanMin === this.stepMin) {
      const before = meta.series[this.bins[0][0] - 1] ?? meta.initial;
      return { x: this.x, y: [before, ...y], line: { ...line, shape: "linear", width: 2 } };
    }
    // A fill under a level would blur the band of its range.
    return { x: this.x, y: [...y, y.at(-1)], ...("initial" in meta && { fill: "none" }) };
  }

  get caption() {
    const style = { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" };
    const dates = new Intl.DateTimeFormat("en-GB", style);
    const span = this.spanMin;
    const length =
      { 60: "hourly", 1440: "daily", 10080: "weekly" }[span] ??
      (span < 60 ? `${span}-minute` : span < 1440 ? `${span / 60}-hour` : `${span / 1440}-day`);
    const kind = span === this.stepMin ? "steps" : "means";
    return `${dates.formatRange(this.range[0], this.range[1] - 1)} · ${length} ${kind} · ${this.zone}`;
  }
}
