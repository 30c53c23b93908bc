// Asks the service once a second, and shows all reactors or the one named after the #.
import { drawBatches, drawChart } from "./chart.js";
import { clock, h, patch } from "./dom.js";

const ASK_EVERY = 1000; // ms
const LOST_AFTER = 4000;
const SIGNS = { critical: "■", high: "▲", low: "◆", unknown: "✕", calm: "" };
const NAMES = { recipe: "Recipe", phase: "Step", batch_id: "Batch id" };
const MODES = {
  "in control": "its commands go to the plant",
  advisory: "nothing is sent to the plant",
  "not in control": "its commands do not reach the plant",
  standby: "another instance commands",
};

const screen = document.getElementById("screen");
let view = null;
let heardAt = performance.now();
let heardOn = null;
let filter = "";
let asking = null;

const chosen = () => new URLSearchParams(location.hash.slice(1)).get("reactor");
const link = (reactor) => `#${new URLSearchParams({ reactor })}`;
const badge = (tone, word) => h(`span.badge.${tone}`, `${SIGNS[tone]} ${word}`.trim());
const when = ({ at, into }) => [clock(at), into].filter(Boolean).join(", ");
const panel = (kind, title, ...parts) => h(`section.${kind}`, h("h2", title), parts);

const marked = (reactors, word) => reactors.filter((one) => one.marks?.some((mark) => mark.word === word)).length;
const marks = (one) => (one.marks ?? []).map(({ word, names }) => h("p.mark", h("b", `${word}: `), h("code", names.join(", "))));

/** Where there is a pressure limit, the second line has the quantity that matters less. */
function reading(one, key) {
  const line = (gauge) => {
    const tone = (key === "now" && gauge.now_tone) || "calm";
    return gauge[key] && h(`div.reading.${tone}`, `${SIGNS[tone]} ${gauge[key]}`.trim());
  };
  return [one, one.second].filter(Boolean).map(line);
}

function overview({ reactors }) {
  const troubled = reactors.filter((one) => one.rank).length;
  const shown = reactors.filter((one) => one.name.toLowerCase().includes(filter.toLowerCase()));
  const hidden = troubled - shown.filter((one) => one.rank).length;
  const figures = { now: "Now", peak: "Peak if left alone", limit: "Limit", left: "No return in" };
  const names = Object.keys(NAMES).filter((key) => reactors.some((one) => one[key]));
  const pending = ["shelved", "unacknowledged"].filter((word) => marked(reactors, word));
  const counts = pending.map((word) => `${marked(reactors, word)} with ${word} alarms`);
  document.title = `${troubled ? `${troubled} abnormal` : counts[0] ?? "All normal"} · exoguard`;
  return [
    h("header",
      h("h1", "All reactors"),
      troubled ? badge(reactors[0].tone, `${troubled} of ${reactors.length} abnormal`) : h("span", `${reactors.length} normal`),
      h("span.counts", counts.join(", ")),
      h("input", { type: "search", placeholder: "Find a reactor", "aria-label": "Find a reactor" }),
      h("span.grow", hidden > 0 && `The search hides ${hidden} abnormal`),
      h("time", clock(heardOn))),
    h("table.all",
      h("thead", h("tr", ["State", "Reactor", "Mode", "Batch"].map((word) => h("th", word)),
        names.map((key) => h("th", NAMES[key])),
        Object.values(figures).map((word) => h("th.number", word)), h("th", "Most urgent alarm"))),
      h("tbody", shown.map((one) => h("tr",
        h("td", badge(one.tone, one.word)),
        h("td.name", h("a", { href: link(one.name) }, one.name)),
        h("td.short", one.mode), h("td.short", one.batch),
        names.map((key) => h("td.named", { title: one[key] ?? "" }, one[key])),
        Object.entries(figures).map(([key, word]) => h("td.number.short", { "data-heading": key === "peak" ? "Peak" : word }, reading(one, key))),
        h("td.headline",
          one.silence && h("p.row-silence.unknown", `✕ ${one.silence}`),
          one.headline && h("p", one.priority && [badge(one.priority, one.priority), " "], one.headline),
          marks(one)))))),
  ];
}

function alarm(one) {
  const effects = one.effects.map((effect) => h("li", h("span", h("span.title", `${effect.title} `), h("code", effect.name)), h("time", clock(effect.at))));
  if (!one.standing) {
    return h("article.over", h("b", `${one.state}: `), `${one.title} `, h("code", one.name), ` (${one.priority}, ${clock(one.at)})`);
  }
  return h(`article.alarm.${one.priority}`,
    h("div.line", badge(one.priority, one.priority), h("code", one.name), h("small", `${when(one)} · ${one.state}`)),
    h("p.message", one.text),
    h("p.step", h("b", "Do first: "), one.step),
    effects.length > 0 && h("ul.effects", effects));
}

const tiles = (figures) => figures.map(({ label, value, remark, tone }) =>
  h(`div.${tone}`, h("dt", label), h("dd", h("b", `${SIGNS[tone]} ${value}`.trim()), h("small", remark))));

function vessel({ vessel: figures, history: { bars, recipe } }) {
  const span = bars.length > 1 ? `${bars.length} batches` : "batch";
  const ends = [...new Set([bars[0].words, bars.at(-1).words])].join(" to ");
  return h("dl.figures.vessel", tiles(figures),
    h("div.calm.batches", h("dt", `UA of the last ${span}${recipe ? ` of ${recipe}` : ""}`), h("dd", drawBatches(bars), h("small", ends))));
}

function legend({ chart, mode }) {
  const verb = mode === "in control" ? "commanded" : "advised";
  const any = (values) => values.some((value) => value !== null && value !== false);
  const keys = [
    ["batch", "batch", true],
    ["jacket", "jacket", any(chart.jacket)],
    ["command", `jacket ${verb}`, any(chart.command)],
    ["stop", `feed stop ${verb}`, any(chart.stop)],
    ["of-batch", "normal range", any(chart.normal[0][0])],
    ["of-jacket", "of the jacket", any(chart.normal[1][0])],
    ["alone", "if left alone", chart.ahead],
    ["cooled", "under full cooling", chart.ahead],
    ["range", "plausible range", chart.ahead],
  ];
  return h("div.legend", keys.map(([kind, words, shown]) => shown && h("span", h(`i.${kind}`), words)));
}

function reactor(one) {
  const { count, troubled, worst } = one.others;
  document.title = `${one.name}: ${one.word} · exoguard`;
  const header = h("header",
    count > 0 && h("a.back", { href: "#" }, "‹ All"),
    h("h1", one.name),
    h("span.mode", { "data-mode": one.mode ?? "" }, one.mode && [h("b", one.mode), ` ${MODES[one.mode]}`]),
    h("span.grow", worst.map((other) => h("a", { href: "#" }, badge(other.tone, `${troubled} more abnormal`)))),
    Object.entries(NAMES).map(([key, word]) => one[key] && h("span.named", { title: one[key] }, h("small", `${word} `), h("b", one[key]))),
    h("span", one.batch), h("time", clock(one.clock ?? heardOn)));
  const banner = (title, ...more) =>
    h(`div.banner.${one.tone}`, { role: "status" }, h("strong", `${SIGNS[one.tone]} ${one.word}`.trim()), h("div", h("p.action", title), more.map((words) => h("p", words))));
  if (!one.chart) return [header, banner(one.headline, "Watch the batch at the DCS.")];
  const active = one.alarms.filter((each) => each.standing);
  return [
    header,
    one.reason || !one.headline ? banner(one.action, one.reason, one.release) : banner(one.headline, one.action),
    h(one.silence ? "p.silence.unknown" : "p.silence", one.silence && `✕ ${one.silence}. The forecast rests on the model alone.`),
    h("main",
      h(one.figures.length > 8 ? "dl.figures.many" : "dl.figures", tiles(one.figures)),
      h("section.trend", legend(one), h("div.chart", { "data-drawn-later": "" })),
      h("aside",
        panel("alarms", active.length > 1 ? `Alarms: ${active.length} active` : "Alarms", active.length === 0 && h("p.none", "None active"), one.alarms.map(alarm),
          one.notes.map((note) => h("article.over", h("small", "Note "), note))),
        one.trace && panel("why", `Last decision, ${when(one.trace)}`,
          h("dl", Object.entries(one.trace.why).map(([label, words]) => [h("dt", label), h("dd", words)]))),
        one.mechanisms.length > 1 && panel("mechanisms", "Mechanisms", h("table", one.mechanisms.map(([name, value]) =>
          h("tr", h("td.name", name), h("td", h("progress", { value, max: 1 })), h("td.number", `${Math.round(100 * value)}%`))))),
        panel("sensors", "Sensors", h("table", one.sensors.map(({ tag, measures, value, state, bad }) =>
          h("tr", h("td.name", tag), h("td", h("small", measures)), h("td.number.short", value), h("td", bad ? badge("unknown", state) : state))))),
        panel("file", "Reactor file", h("small", one.file))),
      one.history && vessel(one)),
  ];
}

/** No figure stays on the screen: an old one would be read as the present. */
function lost() {
  document.title = "NO CONNECTION · exoguard";
  const seconds = Math.round((performance.now() - heardAt) / 1000);
  const span = seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
  const last = (view?.reactors?.filter((one) => one.rank) ?? (view ? [view] : [])).slice(0, 20);
  return [
    h("header", h("h1", chosen() ?? "All reactors")),
    h("div.banner.unknown.lost", { role: "alert" }, h("strong", "✕ no connection"),
      h("div", h("p.action", `The supervisor has not answered for ${span}`),
        h("p", "Take the reactors as unsupervised. Watch them at the DCS, and keep any cooling on."))),
    last.length > 0 && panel("last", `Last heard at ${clock(heardOn)}, and no longer known to be so`,
      last.map((one) => h("p", `${one.name} was: ${one.word}. ${one.action ?? one.headline}`))),
  ];
}

function demoOver({ demo_over: outcome }) {
  document.title = "The demo is over · exoguard";
  const served = performance.now() - heardAt < LOST_AFTER;
  return [
    h("header", h("h1", chosen() ?? "exoguard")),
    h("div.banner.calm.lost", { role: "status" }, h("strong", "The demo is over"),
      h("div", h("p.action", outcome), h("p", served ? h("a", { href: "report.html" }, "Open the report") : "The terminal names the file of its report."))),
  ];
}

function draw() {
  const gone = performance.now() - heardAt > LOST_AFTER;
  const parts = view?.demo_over ? demoOver(view) : gone ? lost() : !view ? [] : view.reactors ? overview(view) : reactor(view);
  patch(screen, parts.filter(Boolean));
  const alarms = screen.querySelector(".alarms");
  alarms?.classList.toggle("dense", alarms.scrollHeight > alarms.clientHeight);
  const box = screen.querySelector(".chart");
  if (box) {
    const em = parseFloat(getComputedStyle(box).fontSize);
    patch(box, [drawChart(view, box.clientWidth, box.clientHeight, em)]);
  }
}

async function ask() {
  if (asking) return;
  const name = chosen();
  const mine = (asking = new AbortController());
  const giveUp = setTimeout(() => mine.abort(), LOST_AFTER);
  try {
    const path = name === null ? "live/all" : `live/reactor-${encodeURIComponent(name)}`;
    const response = await fetch(path, { cache: "no-store", signal: mine.signal });
    if (response.status === 404 && name !== null) return location.replace("#");
    const answer = await response.json();
    if (answer.reactors?.length === 1) return location.replace(link(answer.reactors[0].name));
    [view, heardAt, heardOn] = [answer, performance.now(), Date.now() / 1000];
  } catch {
    return; // `draw` tells of it, once it has lasted
  } finally {
    clearTimeout(giveUp);
    if (asking === mine) asking = null;
  }
  try {
    draw();
  } catch (error) {
    heardAt = -LOST_AFTER; // a screen that cannot be drawn must not pass for a live one
    throw error;
  }
}

function tick() {
  ask();
  if (performance.now() - heardAt > LOST_AFTER) draw();
}

addEventListener("hashchange", () => {
  asking?.abort();
  [asking, view, filter] = [null, null, ""];
  draw();
  ask();
});
addEventListener("input", (event) => {
  filter = event.target.value;
  draw();
});
addEventListener("resize", draw);
document.addEventListener("visibilitychange", tick);
setInterval(tick, ASK_EVERY);
ask();
