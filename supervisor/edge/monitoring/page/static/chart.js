// The trend and the forecast on one time axis, whose zero is now.
import { clock, svg } from "./dom.js";

const TIME_STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400];

const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from)) * (end - start);
const known = (values) => values.filter((value) => value !== null);
const text = (kind, x, y, words, anchor = "start") => svg(`text.${kind}`, { x, y, "text-anchor": anchor }, words);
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

function timeAxis(view, from, to, x, top, bottom, em) {
  const most = (x(to) - x(from)) / (6.5 * em);
  const step = TIME_STEPS.find((one) => (to - from) / one <= most) ?? 86400;
  const [size, unit] = step < 60 ? [1, "s"] : step < 3600 ? [60, "min"] : [3600, "h"];
  const local = view.clock - 60 * new Date(view.clock * 1000).getTimezoneOffset();
  const age = view.chart.batch_time;
  return multiples(step, local + from, local + to).map((tick) => {
    const time = tick - local;
    return [
      rule("grid", x(time), top, x(time), bottom),
      text("tick", x(time), bottom + 1.2 * em, clock(view.clock + time, step < 60), "middle"),
      age !== null && age + time >= 0 &&
        text("tick.minor", x(time), bottom + 2.3 * em, `${((age + time) / size).toFixed(unit === "h" ? 1 : 0)} ${unit}`, "middle"),
    ];
  });
}

function temperatureRange(chart) {
  const bands = chart.ahead ? [...chart.ahead.alone, ...chart.ahead.cooled].flat() : [];
  const past = known([...chart.batch, ...chart.jacket, ...chart.command]);
  const high = Math.max(...chart.limits, ...past);
  const low = Math.min(high - 10, ...chart.limits, ...past, ...known(bands));
  return [low - 0.08 * (high - low), high + 0.16 * (high - low)];
}

/** It follows the steps of the past. The forecast is drawn against the present limit. */
function limitLine({ times, limits }, x, y, left, right) {
  const changes = limits.map((limit, i) => (i > 0 && limit !== limits[i - 1] ? `H${x(times[i]).toFixed(1)}V${y(limit).toFixed(1)}` : ""));
  return svg("path.limit", { d: `M${left},${y(limits[0]).toFixed(1)}${changes.join("")}H${right}` });
}

function forecast(view, x, y, to, top, floor, em) {
  const { ahead, limit } = view.chart;
  if (!ahead) return text("label.minor", x(to / 2), top + 5 * em, "no forecast", "middle");
  const { times, alone, cooled } = ahead;
  const threat = view.figures.some(({ label, tone }) => label.startsWith("Peak") && tone !== "calm");
  const kind = threat ? "alone.threat" : "alone";
  const end = times.length - 1;
  const leaves = alone[1].findIndex((value) => value > limit);
  const cooledAt = Math.min(y(cooled[0][end]) + 1.1 * em, floor - 0.3 * em);
  const aloneAt = Math.min(y(leaves < 0 ? alone[1][end] : limit) - 0.6 * em, cooledAt - 1.2 * em);
  const beside = x(times[alone[2].findIndex((value) => value > limit)]) - 0.8 * em;
  const aloneEnds = leaves >= 0 && beside > x(0) + 5.5 * em ? beside : x(to) - 0.4 * em;
  return [
    band("cooled", times, cooled, x, y),
    band(kind, times, alone, x, y),
    text("label", x(to) - 0.4 * em, Math.max(cooledAt, top + 2.4 * em), "full cooling", "end"),
    text("label", aloneEnds, Math.max(aloneAt, top + 1.1 * em), "left alone", "end"),
  ];
}

function feedStrip(chart, feed, x, left, top, height, gap, em) {
  const most = Math.max(...known(feed.values), 0);
  const y = scale(0, most || 1, top + height, top + 1.4 * em);
  return [
    svg("path.curve.feed", { d: path(chart.times, feed.values, x, y, gap) }),
    text("label", left + 0.4 * em, top + em, `Feed ${feed.name} (${feed.unit})`),
    [...new Set([0, most])].map((flow) => text("tick", left - 0.4 * em, y(flow) + 0.3 * em, `${+flow.toPrecision(2)}`, "end")),
  ];
}

function pressureStrip(chart, x, left, right, top, height, gap, em) {
  const { unit, values, limit } = chart.pressure;
  const seen = known([...values, limit]);
  const [least, most] = [Math.min(0, ...seen), Math.max(0, ...seen)];
  const y = scale(least, most > least ? most : least + 1, top + height, top + 1.4 * em);
  return [
    rule("edge", left, top, right, top),
    limit !== null && rule("limit", left, y(limit), right, y(limit)),
    svg("path.curve.feed.pressure", { d: path(chart.times, values, x, y, gap) }),
    text("label", left + 0.4 * em, top + em, `Pressure (${unit})`),
    [...new Set([least < -0.1 * most ? least : 0, limit ?? most])].map((tick) => text("tick", left - 0.4 * em, y(tick) + 0.3 * em, `${+tick.toPrecision(3)}`, "end")),
  ];
}

export function drawChart(view, width, height, em) {
  const { chart } = view;
  const to = chart.ahead ? chart.ahead.times.at(-1) - chart.ahead.times[0] : 90 * chart.stride;
  const from = Math.min(chart.times[0], -Math.min(to, 180 * chart.stride));
  const strips = chart.feeds.length + (chart.pressure ? 2 : 0);
  const strip = Math.min(4.5 * em, height / (2.5 * strips || 1));
  const [left, right, top, bottom] = [3.2 * em, width - 1.4 * em, 1.5 * em, height - 2.7 * em];
  const floor = bottom - strip * strips;
  const [low, high] = temperatureRange(chart);
  const [x, y] = [scale(from, to, left, right), scale(low, high, floor, top)];
  const intervals = chart.times.slice(1).map((time, i) => time - chart.times[i]).sort((a, b) => a - b);
  const gap = 4 * Math.max(intervals[intervals.length >> 1] ?? 0, chart.stride);
  const trend = (kind) => svg(`path.curve.${kind}`, { d: path(chart.times, chart[kind], x, y, gap) });
  const stops = chart.stop.map((on) => (on ? 0 : null));
  const clip = (id, start, end) => svg("clipPath", { id }, svg("rect", { x: start, y: top, width: end - start, height: floor - top }));
  const noReturn = view.seconds_left;
  return svg("svg", { width, height, role: "img", "aria-label": "Trend and forecast" },
    clip("plot", left, right),
    svg("rect.past", { x: left, y: top, width: right - left, height: bottom - top }),
    svg("rect.future", { x: x(0), y: top, width: right - x(0), height: bottom - top }),
    timeAxis(view, from, to, x, top, bottom, em),
    multiples(roundStep(((high - low) * 2 * em) / Math.max(floor - top, em)), low, high).map((tick) => [
      rule("grid", left, y(tick), right, y(tick)),
      text("tick", left - 0.4 * em, y(tick) + 0.3 * em, `${+tick.toFixed(3)}`, "end"),
    ]),
    text("tick", left - 0.4 * em, top - 0.4 * em, chart.degrees, "end"),
    svg("g", { "clip-path": "url(#plot)" }, forecast(view, x, y, to, top, floor, em)),
    trend("command"), trend("jacket"), trend("batch"),
    svg("path.curve.stop", { d: path(chart.times, stops, x, () => bottom - 0.25 * em, gap) }),
    chart.feeds.map((feed, i) => [
      rule("edge", left, floor + i * strip, right, floor + i * strip),
      feedStrip(chart, feed, x, left, floor + i * strip, strip - 0.7 * em, gap, em),
    ]),
    chart.pressure && pressureStrip(chart, x, left, right, bottom - 2 * strip, 2 * strip - 0.7 * em, gap, em),
    limitLine(chart, x, y, left, right),
    new Set(chart.limits).size > 1
      ? text("label", x(0) + 0.4 * em, y(chart.limit) + 1.2 * em, `limit ${view.limit}`)
      : text("label", left + 0.4 * em, y(chart.limit) - 0.4 * em, `limit ${view.limit}`),
    rule("edge", x(0), top, x(0), bottom),
    text("label", x(0) - 0.2 * em, top - 0.4 * em, "now", "end"),
    noReturn !== null && noReturn < to && [
      rule("no-return", x(noReturn), top, x(noReturn), floor),
      text("label", Math.min(x(noReturn), width - 6.5 * em), top - 0.4 * em, "no return"),
    ],
  );
}
