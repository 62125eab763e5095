// Play, pause, speed and the scrub bar of a recording.

import { byId, setText } from "./dom.js";
import { send, world } from "./link.js";

const SKIP_S = 5;
const scrub = byId("scrub");
let scrubbing = false;

export function startTransport() {
  const toggle = () => send(world.transport.playing ? "pause" : "play");
  byId("play").onclick = toggle;
  byId("speed").onchange = ({ target }) => send("speed", Number(target.value));
  scrub.oninput = () => send("seek", scrub.valueAsNumber);
  scrub.onpointerdown = () => (scrubbing = true);
  for (const name of ["pointerup", "pointercancel"]) {
    addEventListener(name, () => (scrubbing = false));
  }
  addEventListener("keydown", (event) => {
    const skip = { ArrowLeft: -SKIP_S, ArrowRight: SKIP_S }[event.code];
    const pressing = event.code === "Space" && !event.target.matches("button, [type=checkbox]");
    if (!world.transport || event.altKey || event.target.matches("select")) return;
    if (skip) send("seek", world.transport.time_s + skip);
    if (pressing) toggle();
    if (skip || pressing) event.preventDefault();
  });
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
  setText(byId("clock"), `${clock(time_s - start_s)} / ${clock(end_s - start_s)}`);
}

function clock(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}
