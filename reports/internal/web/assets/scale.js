"use strict";
// Axes: where a value stands, which values get a tick, and how they are written.

const LADDERS = {
  "": [[1, ""], [1e3, "k"], [1e6, "M"], [1e9, "G"]],
  bytes: [[1, " B"], [1e3, " kB"], [1e6, " MB"], [1e9, " GB"], [1e12, " TB"], [1e15, " PB"]],
  seconds: [[1e-9, " ns"], [1e-6, " µs"], [1e-3, " ms"], [1, " s"], [60, " min"], [3600, " h"], [86400, " d"]],
  share: [[0.01, "%"]],
};
const CLOCK_TICKS = [60, 600, 3600, 21600, 86400, 864000, 8640000, 86400000];

// multipleFor returns the largest [size, suffix] of the axis's unit that value reaches.
function multipleFor(axis, value) {
  const ladder = LADDERS[axis.unit] || LADDERS[""];
  return ladder.filter(([size], i) => i === 0 || Math.abs(value) >= size * (1 - 1e-9)).pop();
}

// writeValue rounds value to so many digits, in the multiple that suits the given magnitude.
function writeValue(axis, value, digits, suited = value) {
  if (axis.names && Number.isInteger(value) && value in axis.names) return axis.names[value];
  if (value === 0 && axis.unit !== "share") return "0";
  const [size, suffix] = multipleFor(axis, suited);
  const rounded = Number((value / size).toPrecision(digits));
  const extreme = rounded !== 0 && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e6);
  return (extreme ? rounded.toExponential().replace("+", "") : String(rounded)) + suffix;
}

function axisHolds(axis, value) {
  return value !== null && Math.abs(value) < 1e300 && (!axis.log || value > 1e-300);
}

// spanOf returns the range to show, which is never empty.
function spanOf(axis, values) {
  if (axis.names) return [-0.5, axis.names.length - 0.5];
  if (values.length === 0) values = [1];
  if (axis.from_zero && !axis.log) values = values.concat(0);
  const lo = values.reduce((a, b) => Math.min(a, b)), hi = values.reduce((a, b) => Math.max(a, b));
  const size = Math.max(-lo, hi);
  if (size <= 1e-300) return [0, 1];
  if (hi - lo > 1e-6 * size) return [lo, hi];
  return axis.log ? [lo / 2, hi * 2] : [lo - size / 10, hi + size / 10];
}

function evenTicks(axis, lo, hi, most) {
  const suited = Math.max(-lo, hi) / (axis.unit ? 2 : 5), [unit] = multipleFor(axis, suited);
  const least = (hi - lo) / most, decade = 10 ** Math.floor(Math.log10(least / unit)) * unit;
  const step = decade * [1, 2, 5, 10, 20].find(k => k * decade >= least);
  const ticks = [];
  for (let k = Math.ceil(lo / step); k * step <= hi && ticks.length <= most; k++) {
    ticks.push({value: k * step, label: writeValue(axis, k * step, 9, suited)});
  }
  return ticks;
}

function logTicks(axis, lo, hi, most) {
  const roundValues = multiples => {
    let values = [];
    for (let e = Math.floor(Math.log10(lo)); e <= Math.log10(hi); e++) values.push(...multiples.map(k => k * 10 ** e));
    if (axis.unit === "seconds") values = values.filter(v => v <= 20).concat(CLOCK_TICKS);
    return values.filter(v => v >= lo && v <= hi);
  };
  const values = [[1, 2, 5], [1, 3]].map(roundValues).find(fine => fine.length <= most) || roundValues([1]);
  const stride = Math.ceil(values.length / most);
  return values.filter((_, i) => i % stride === 0).map(value => ({value, label: writeValue(axis, value, 9)}));
}

// newScale fits an axis to values. Its place() runs from 0 to 1, and it has about `most` ticks or fewer.
function newScale(axis, values, most) {
  const warp = axis.log ? Math.log10 : v => v, unwarp = axis.log ? v => 10 ** v : v => v;
  let [lo, hi] = spanOf(axis, values).map(v => warp(v));
  const margin = axis.names ? 0 : 0.03 * (hi - lo);
  hi += margin;
  if (axis.log || lo !== 0) lo -= margin;
  let ticks = axis.names ? axis.names.map((label, value) => ({value, label})) : [];
  if (axis.log) ticks = logTicks(axis, Math.max(unwarp(lo), 1e-300), Math.min(unwarp(hi), 1e300), most);
  if (ticks.length < 2 && !axis.names) ticks = evenTicks(axis, unwarp(lo), unwarp(hi), most);
  return {ticks, place: value => (warp(value) - lo) / (hi - lo)};
}
