// Everything that is said in words: the state, warnings, health and the board's messages.

import { byId, element, roundLength, setText } from "./dom.js";

const STATES = {
  live: "Live",
  waiting: "Waiting",
  recording: "Playback",
  saved: "Saved map",
  lost: "Lost",
  finished: "Finished",
  offline: "Offline",
};
const RESAMPLERS = { gespir: "GeSPIR", gespir_literal: "GeSPIR, literal", sir: "SIR" };
const OFFLINE = { level: "error", text: "The viewer’s server has stopped, or cannot be reached." };

let shownWarnings = "";
let closed = []; // the texts of warnings that were closed, for as long as those last

export function showStatus(world, ownWarnings) {
  const { source, online, farewell, pose } = world;
  let state = source?.state ?? "waiting";
  if (state !== "waiting" && pose?.lost) state = "lost";
  if (!online) state = farewell ? "finished" : "offline";
  byId("state").dataset.state = state;
  setText(byId("state"), STATES[state]);
  setText(byId("source"), source?.name ?? "");
  setText(byId("recording"), (online && source?.recording) || "");
  const mapped = Boolean(pose) || source?.state === "saved";
  document.body.classList.toggle("still", source?.state === "saved");
  byId("empty").hidden = mapped;
  byId("save").disabled = !(online && mapped);
  byId("new-map").hidden = !(online && source?.takes_orders);

  const current = online ? [source?.warnings, world.warnings] : [farewell ? null : OFFLINE];
  const warnings = [...current, ownWarnings, farewell && { level: "news", text: farewell }]
    .flat()
    .filter(Boolean)
    .filter(({ text }, at, all) => all.findIndex((other) => other.text === text) === at);
  closed = closed.filter((text) => warnings.some((warning) => warning.text === text));
  const open = warnings.filter(({ text }) => !closed.includes(text));
  if (JSON.stringify(open) === shownWarnings) return;
  shownWarnings = JSON.stringify(open);
  byId("warnings").replaceChildren(...open.map(banner));
}

function banner({ level, text }) {
  const item = element("li", text, level);
  const onclick = () => {
    closed.push(text);
    shownWarnings = "";
    item.remove();
  };
  item.append(Object.assign(element("button"), { onclick, title: "Close" }));
  return item;
}

/** How far the warnings reach down over the map, and the footer up, in pixels. */
export function coveredHeights(world) {
  const [stage, last] = [byId("map"), byId("warnings").lastChild];
  const below = (node) => node.getBoundingClientRect().bottom - stage.getBoundingClientRect().top;
  const footer = 44 + (world.transport ? byId("transport").offsetHeight : 0);
  return [last ? Math.min(below(last), below(byId("warnings"))) : 0, footer];
}

export function showPlace(pose) {
  const [x, y, heading] = pose?.place ?? [];
  const fixed = (value, digits) => value.toFixed(digits).replace(/^-(?=[0.]+$)/, "");
  const degrees = (heading * 180) / Math.PI;
  const words = pose && `x ${fixed(x, 2)} m   y ${fixed(y, 2)} m   ${fixed(degrees, 0)}°`;
  setText(byId("place"), words ?? "");
}

export function showScale(camera) {
  const [metres, words] = roundLength(130 / camera.scale);
  byId("scale").style.width = `${Math.round(metres * camera.scale)}px`;
  setText(byId("scale"), words);
}

export function showHealth(world) {
  const { robot } = world;
  const resampler = robot && (RESAMPLERS[robot.resampler] ?? robot.resampler);
  const board = robot?.board ?? "";
  setText(byId("board"), world.health?.on_host ? `a computer, standing in for ${board}` : board);
  setText(byId("method"), robot ? `${robot.filter} filter, ${resampler}` : "");
  const still = world.source?.state === "saved"; // No robot will fill in the rest.
  const shown = figures(world).filter(({ value }) => value || !still);
  byId("figures").replaceChildren(...shown.map(figure));
}

export function showReports(rows) {
  byId("reported").hidden = !rows?.length;
  const cells = (rows ?? []).flatMap(([name, value]) => [element("dt", name), element("dd", value)]);
  byId("reports").replaceChildren(...cells);
}

export function showText(lines) {
  const box = byId("text");
  const atEnd = box.scrollTop + box.clientHeight >= box.scrollHeight - 4;
  byId("messages").hidden = !lines?.length;
  setText(box, lines?.join("\n") ?? "");
  if (atEnd) box.scrollTop = box.scrollHeight;
}

function figures({ health, particles, belief, rivals: hypotheses, pose, map }) {
  const { update_ms, heap_free, map_bytes, map_capacity, dropped_bytes, lost_frames } = health ?? {};
  const kilo = (bytes) => Math.round(bytes / 1000);
  const count = particles?.weights.length;
  const unmeasured = "Only a real or an emulated board measures this.";
  const countOf = (name, number, digits) => ({
    name,
    value: number?.toFixed(digits),
    unit: `of ${count}`,
    share: number / count,
  });
  return [
    { name: "Scan fit", value: pose?.fit, unit: "%", share: pose?.fit / 100 },
    belief && {
      name: "Position known to",
      value: `±${belief.half_axis_m.toFixed(2)}`,
      unit: "m",
      hint: "The robot is this near to where it is drawn, 19 times in 20: the ellipse’s longer half-axis.",
    },
    hypotheses && countOf("Hypotheses", hypotheses.length + 1, 0),
    (belief || !hypotheses) && countOf("Effective particles", particles?.effective, 1),
    {
      name: "Map memory",
      value: map_capacity && kilo(map_bytes),
      unit: `of ${kilo(map_capacity)} kB`,
      share: map_bytes / map_capacity,
    },
    { name: "Floor mapped", value: map?.area_m2.toFixed(1), unit: "m²" },
    {
      name: "Update time",
      value: update_ms ? update_ms.toFixed(update_ms < 10 ? 1 : 0) : null,
      unit: "ms",
      hint: update_ms ? "The median of the last few." : unmeasured,
    },
    {
      name: "Free memory",
      value: heap_free ? kilo(heap_free) : null,
      unit: "kB",
      hint: heap_free ? "What is left of the heap beside the map." : unmeasured,
    },
    { name: "Dropped bytes", value: dropped_bytes, unit: "from ranger", bad: dropped_bytes > 0 },
    { name: "Dropped frames", value: lost_frames, unit: "on the link", bad: lost_frames > 0 },
  ].filter(Boolean);
}

function figure({ name, value, unit, share, hint = "", bad = false }) {
  const known = value !== undefined && value !== null;
  const number = element("dd", known ? value : "–", bad ? "bad" : "");
  if (known) number.append(element("small", unit));
  if (share !== undefined) {
    number.classList.add("gauge");
    number.style.setProperty("--share", `${100 * share || 0}%`);
  }
  const box = Object.assign(element("div"), { title: hint });
  box.append(element("dt", name), number);
  return box;
}
