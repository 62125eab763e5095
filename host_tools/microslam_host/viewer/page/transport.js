// Play, pause, speed and the timeline of a recording.

import { byId, element, setText } from "./dom.js";
import { send, world } from "./link.js";

const SKIP_S = 5;
const scrub = byId("scrub");
let scrubbing = false;
let jumped = false;
let onJump;

/** `showRobot` is called on going to a mark. */
export function startTransport(showRobot) {
  onJump = () => {
    jumped = true;
    showRobot();
  };
  const toggle = () => send("toggle");
  new ResizeObserver(() => requestAnimationFrame(showMarks)).observe(scrub);
  byId("play").onclick = toggle;
  byId("next-mark").onclick = jumpToNext;
  byId("speed").onchange = ({ target }) => send("speed", Number(target.value));
  scrub.oninput = () => send("seek", scrub.valueAsNumber);
  scrub.onpointerdown = () => (scrubbing = true);
  for (const name of ["pointerup", "pointercancel"]) {
    addEventListener(name, () => (scrubbing = false));
  }
  addEventListener("keydown", (event) => {
    const skip = { ArrowLeft: -SKIP_S, ArrowRight: SKIP_S }[event.code];
    if (!world.transport || event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.key === "n") jumpToNext();
    if (!skip || event.target.matches("select")) return;
    send("skip", skip);
    event.preventDefault();
  });
  const onSpace = (event) => {
    if (!world.transport || event.code !== "Space") return;
    event.preventDefault(); // It would press whichever control was used last.
    if (event.type === "keydown" && !event.repeat) toggle();
  };
  addEventListener("keydown", onSpace);
  addEventListener("keyup", onSpace);
}

/** Goes to the first of these times, or from one of them to the next. */
function jumpAmong(timesS) {
  send("pause");
  send("seek", timesS[(timesS.lastIndexOf(world.transport.time_s) + 1) % timesS.length]);
  onJump();
}

function jumpToNext() {
  if (!world.marks?.length) return;
  send("next_mark");
  onJump();
}

/** The warnings of the mark at which a recording stands, if any. */
export function markedHere() {
  if (!jumped) return []; // It opens at its end, which may happen to have one.
  const here = world.marks?.filter(({ time_s }) => time_s === world.transport?.time_s) ?? [];
  return here.map(({ text }) => ({ level: "warning", text }));
}

/** Each mark has a tick. Those that are too close together to tap apart share a button. */
export function showMarks() {
  const [row, marks] = [byId("marks"), (world.transport && world.marks) || []];
  const { start_s, end_s } = world.transport ?? {};
  row.hidden = byId("next-mark").hidden = !marks.length;
  setText(byId("mark-count"), String(marks.length));
  const width = parseFloat(getComputedStyle(row).getPropertyValue("--target"));
  const groups = [];
  for (const mark of marks) {
    const x = (row.clientWidth * (mark.time_s - start_s)) / (end_s - start_s) || 0;
    if (!groups.length || x - groups.at(-1)[0].x >= width) groups.push([]);
    groups.at(-1).push({ ...mark, x });
  }
  row.replaceChildren(...groups.map(markButton));
}

function markButton(marks) {
  const button = element("button");
  const lines = marks.map(({ time_s, text }) => `${clock(time_s - world.transport.start_s)} ${text}`);
  button.title = lines.join("\n");
  button.onclick = () => jumpAmong(marks.map(({ time_s }) => time_s));
  button.style.left = `${marks[0].x}px`;
  for (const { x } of marks) {
    button.appendChild(element("i")).style.translate = `${x - marks[0].x}px`;
  }
  return button;
}

/** How far a recording has been played; null at its end, or if this is no recording. */
export function playedUpTo() {
  const { transport } = world;
  return transport && !transport.whole ? clock(transport.time_s - transport.start_s) : null;
}

export function showTransport() {
  const bar = byId("transport");
  bar.hidden = !(world.transport && world.online);
  if (bar.hidden) return;
  const { start_s, end_s, time_s, speed, playing, seeking } = world.transport;
  bar.ariaBusy = seeking;
  Object.assign(scrub, { min: start_s, max: end_s });
  if (!scrubbing) scrub.value = time_s;
  scrub.style.setProperty("--share", `${(100 * (scrub.value - start_s)) / (end_s - start_s) || 0}%`);
  byId("play").ariaLabel = playing ? "Pause" : "Play";
  if (document.activeElement !== byId("speed")) byId("speed").value = speed;
  const length = clock(end_s - start_s);
  byId("clock").style.width = `${2 * length.length + 2}ch`; // or the timeline would give way to it
  setText(byId("clock"), `${clock(time_s - start_s)} / ${length}`);
}

function clock(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}
