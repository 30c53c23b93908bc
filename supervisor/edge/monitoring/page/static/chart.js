// The trend and the forecast on one time axis, whose zero is now.
import { clock, svg } from "./dom.js";
import { Labels } from "./labels.js";

const TIME_STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400];

const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from)) * (end - start);
const known = (values) => values.filter((value) => value !== null);
const rule = (kind, x1, y1, x2, y2) => svg(`line.${kind}`, { x1, y1, x2, y2 });

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.max(Math.floor(to / step) - first + 1, 0) }, (_, i) => (first + i) * step);
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

/** Broken where a value is unknown, or where nothing was recorded for longer than `gap`. */
function path(times, values, x, y, gap = Infinity) {
  return values.map((value, i) => {
    if (value === null) return "";
    const joined = i > 0 && values[i - 1] !== null && times[i] - times[i - 1] <= gap;
    return `${joined ? "L" : "M"}${x(times[i]).toFixed(1)},${y(value).toFixed(1)}`;
  }).join("");
}

function band(kind, times, [low, expected, high], x, y) {
  const back = path([...times].reverse(), [...low].reverse(), x, y).replace("M", "L");
  return [
    svg(`path.band.${kind}`, { d: `${path(times, high, x, y)}${back}Z` }),
    svg(`path.curve.${kind}`, { d: path(times, expected, x, y) }),
  ];
}

/** Each range holds until the next row, as the supervisor applies it. */
function normalRange(kind, times, [low, high], x, y, gap) {
  const boxes = [];
  times.slice(0, -1).forEach((time, i) => {
    if (low[i] === null || high[i] === null || times[i + 1] - time > gap) return;
    const last = boxes.at(-1);
    if (last?.end === time && last.low === low[i] && last.high === high[i]) last.end = times[i + 1];
    else boxes.push({ start: time, end: times[i + 1], low: low[i], high: high[i] });
  });
  const outline = (box) => `M${x(box.start).toFixed(1)},${y(box.low).toFixed(1)}H${x(box.end).toFixed(1)}V${y(box.high).toFixed(1)}H${x(box.start).toFixed(1)}Z`;
  return boxes.length > 0 && svg(`path.normal.${kind}`, { d: boxes.map(outline).join("") });
}

function timeAxis(view, from, to, { x, top, bottom, em, labels }) {
  const most = (x(to) - x(from)) / (4.6 * em);
  const step = TIME_STEPS.find((one) => (to - from) / one <= most) ?? 86400;
  const [size, unit] = step < 60 ? [1, "s"] : step < 3600 ? [60, "min"] : [3600, "h"];
  const local = view.clock - 60 * new Date(view.clock * 1000).getTimezoneOffset();
  const age = view.chart.batch_time;
  return multiples(step, local + from, local + to).map((tick) => {
    const time = tick - local;
    labels.add("tick", clock(view.clock + time, step < 60), [x(time), bottom + 1.2 * em, "middle"]);
    if (age !== null && age + time >= 0) {
      labels.add("tick.minor", `${((age + time) / size).toFixed(unit === "h" ? 1 : 0)} ${unit}`, [x(time), bottom + 2.45 * em, "middle"]);
    }
    return rule("grid", x(time), top, x(time), bottom);
  });
}

/** The changes of limit that are still to come. Like the curves, they are those of the recipe left alone. */
const laterLimits = ({ ahead }) => (ahead?.limits ?? []).filter(([time]) => time > 0);

function temperatureRange(chart) {
  const bands = chart.ahead ? [...chart.ahead.alone, ...chart.ahead.cooled].flat() : [];
  const past = known([...chart.batch, ...chart.jacket, ...chart.command, ...chart.normal[0].flat()]);
  const limits = [...chart.limits, ...laterLimits(chart).map(([, limit]) => limit)];
  const high = Math.max(...limits, ...past);
  const low = Math.min(high - 10, ...limits, ...past, ...known(bands));
  return [low - 0.08 * (high - low), high + 0.16 * (high - low)];
}

/** It follows the steps that have run, and then those that the forecast expects. */
function limitLine(view, { x, y, left, right, em, labels }) {
  const { times, limits, limit, degrees } = view.chart;
  const past = limits.flatMap((value, i) => (i > 0 && value !== limits[i - 1] ? [[times[i], value]] : []));
  const steps = (changes) => changes.map(([time, value]) => `H${x(time).toFixed(1)}V${y(value).toFixed(1)}`).join("");
  const beside = (at, value, anchor) => [-0.4, 1.15].map((lift) => [at, y(value) + lift * em, anchor]);
  const atNow = [...beside(x(0) - 0.4 * em, limit, "end"), ...beside(x(0) + 0.4 * em, limit)];
  labels.add("label", `limit ${limit.toFixed(1)} ${degrees}`, ...(past.length ? [] : beside(left + 0.4 * em, limit)), ...atNow);
  const later = laterLimits(view.chart);
  for (const [time, value] of later) {
    labels.add("label", `then ${value.toFixed(1)} ${degrees}`, ...beside(x(time) + 0.4 * em, value), ...beside(right, value, "end"));
  }
  return [
    svg("path.limit", { d: `M${left},${y(limits[0]).toFixed(1)}${steps(past)}H${x(0).toFixed(1)}` }),
    svg("path.limit", { d: `M${x(0).toFixed(1)},${y(limit).toFixed(1)}${steps(later)}H${right}` }),
  ];
}

function forecast(view, to, { x, y, top, floor, right, em, labels }) {
  const { ahead } = view.chart;
  if (!ahead) {
    const expected = view.figures.some(({ label }) => label.startsWith("Peak"));
    return labels.add("label.minor", expected ? "being drawn" : "no forecast", [x(to / 2), (top + floor) / 2, "middle"]);
  }
  const { times, alone, cooled } = ahead;
  // Each name stands clear of the end of its curve. One that runs away is named before it does.
  const name = (words, [, curve, highest], side) => {
    const width = labels.measure("label", words);
    const leaves = highest.findIndex((value) => y(value) < top);
    const early = leaves >= 0 && side < 0;
    const last = Math.min(x(times[early ? leaves : times.length - 1]), early && view.seconds_left ? x(view.seconds_left) : right, right);
    const end = Math.min(Math.max(last - 0.8 * em, x(0) + 0.4 * em + width), right);
    const under = curve.filter((_, i) => i === curve.length - 1 || x(times[i]) > end - width).map(y);
    const level = early ? top : side < 0 ? Math.min(...under) - 0.6 * em : Math.max(...under) + 1.3 * em;
    const places = [0, 1.3, -1.3, 2.6, -2.6].map((move) => Math.min(Math.max(level + side * move * em, top + 1.1 * em), floor - 0.4 * em));
    labels.add("label", words, ...places.map((height) => [end, height, "end"]));
  };
  name("left alone", alone, -1);
  name(ahead.lost_in ? `full cooling: limit in ${ahead.lost_in}` : "full cooling", cooled, 1);
  return [band("cooled", times, cooled, x, y), band(view.threat === "calm" ? "alone" : `alone.threat.${view.threat}`, times, alone, x, y)];
}

/** A flow or the pressure, between `top` and `end`. Its scale always holds zero and the limit. */
function strip({ title, values, limit }, times, top, end, gap, { x, left, right, em, labels }) {
  const seen = known([...values, limit]);
  const [least, most] = [Math.min(0, ...seen), Math.max(0, ...seen)];
  const y = scale(least, most > least ? most : least + 1, end - 0.8 * em, top + 1.5 * em);
  labels.add("label", title, [left + 0.4 * em, top + 1.05 * em]);
  for (const tick of new Set([limit ?? most, least < -0.1 * most ? least : 0, most])) {
    labels.add("tick", `${+tick.toPrecision(limit === null ? 2 : 3)}`, [left - 0.4 * em, y(tick) + 0.3 * em, "end"]);
  }
  return [
    rule("edge", left, top, right, top),
    limit !== null && rule("limit", left, y(limit), right, y(limit)),
    svg("path.curve.strip", { d: path(times, values, x, y, gap) }),
  ];
}

export function drawChart(view, width, height, em) {
  const { chart } = view;
  const to = chart.ahead ? chart.ahead.times.at(-1) - chart.ahead.times[0] : 180 * chart.stride;
  const from = Math.min(chart.times[0], -Math.min(to, 180 * chart.stride));
  const feeds = chart.feeds.filter(({ values }) => known(values).length > 0);
  const strips = feeds.length + (chart.pressure ? 1.5 : 0);
  const each = Math.min(4.5 * em, height / (2.5 * strips || 1));
  const [left, right, top, bottom] = [3.2 * em, width - 0.6 * em, 1.5 * em, height - 2.8 * em];
  const floor = bottom - each * strips;
  const underFeeds = floor + each * feeds.length;
  const [low, high] = temperatureRange(chart);
  const [x, y] = [scale(from, to, left, right), scale(low, high, floor, top)];
  const labels = new Labels(width, height, em);
  const frame = { x, y, left, right, top, floor, bottom, em, labels };
  const intervals = chart.times.slice(1).map((time, i) => time - chart.times[i]).sort((a, b) => a - b);
  const gap = 4 * Math.max(intervals[intervals.length >> 1] ?? 0, chart.stride);
  const trend = (kind) => svg(`path.curve.${kind}`, { d: path(chart.times, chart[kind], x, y, gap) });
  const stops = chart.stop.map((on) => (on ? 0 : null));
  const noReturn = view.seconds_left > 0 && view.seconds_left < to ? x(view.seconds_left) : null;

  // The labels are placed in the order of their importance.
  labels.add("tick", chart.degrees, [left - 0.4 * em, top - 0.4 * em, "end"]);
  labels.add("label", "now", [x(0) - 0.2 * em, top - 0.4 * em, "end"], [x(0), top - 0.4 * em]);
  if (noReturn !== null) labels.add("label", "no return", [noReturn + 0.2 * em, top - 0.4 * em], [width, top - 0.4 * em, "end"]);
  const limit = limitLine(view, frame);
  const lower = feeds.map(({ name, unit, values }, i) =>
    strip({ title: `Feed ${name} (${unit})`, values, limit: null }, chart.times, floor + i * each, floor + (i + 1) * each, gap, frame));
  if (chart.pressure) lower.push(strip({ title: `Pressure (${chart.pressure.unit})`, ...chart.pressure }, chart.times, underFeeds, bottom, gap, frame));
  const ahead = forecast(view, to, frame);
  const levels = multiples(roundStep(((high - low) * 2 * em) / Math.max(floor - top, em)), low, high).map((tick) => {
    labels.add("tick", `${+tick.toFixed(3)}`, [left - 0.4 * em, y(tick) + 0.3 * em, "end"]);
    return rule("grid", left, y(tick), right, y(tick));
  });
  const moments = timeAxis(view, from, to, frame);

  return svg("svg", { width, height, role: "img", "aria-label": "Trend and forecast" },
    svg("clipPath", { id: "plot" }, svg("rect", { x: left, y: top, width: right - left, height: floor - top })),
    svg("clipPath", { id: "ahead" }, svg("rect", { x: x(0), y: top, width: right - x(0), height: floor - top })),
    svg("rect.past", { x: left, y: top, width: right - left, height: bottom - top }),
    svg("rect.future", { x: x(0), y: top, width: right - x(0), height: bottom - top }),
    moments, levels,
    svg("g", { "clip-path": "url(#plot)" },
      normalRange("of-jacket", chart.times, chart.normal[1], x, y, gap),
      normalRange("of-batch", chart.times, chart.normal[0], x, y, gap)),
    svg("g", { "clip-path": "url(#ahead)" }, ahead),
    trend("command"), trend("jacket"), trend("batch"), lower, limit,
    svg("path.curve.stop", { d: path(chart.times, stops, x, () => underFeeds - 0.3 * em, gap) }),
    rule("edge", x(0), top, x(0), bottom),
    noReturn !== null && rule("no-return", noReturn, top, noReturn, floor),
    labels.nodes,
  );
}

/** One bar for each batch, from zero. */
export function drawBatches(bars) {
  const most = Math.max(...bars.map((bar) => bar.ua));
  const viewBox = `0 0 ${Math.max(bars.length, 12)} 1`;
  return svg("svg", { viewBox, preserveAspectRatio: "none", role: "img", "aria-label": "Heat transfer, batch by batch" },
    bars.map(({ ua, words, batch }, i) =>
      svg("rect", { x: i, y: 1 - ua / most, width: 0.8, height: ua / most }, svg("title", `${batch}: ${words}`))));
}
