// Driving by keys or by the stick. An order is repeated while it is held, since the board stops by
// itself when orders stop; and anything that could hide a release counts as one.

import { byId } from "./dom.js";
import { congested, send } from "./link.js";

const REPEAT_MS = 100;
const GENTLE = 0.6; // of the top speed, for keys without Shift
const DEAD_ZONE = 0.12;
// By place on the keyboard, whatever its layout: forward, then left.
const KEYS = {
  KeyW: [1, 0], ArrowUp: [1, 0], KeyS: [-1, 0], ArrowDown: [-1, 0],
  KeyA: [0, 1], ArrowLeft: [0, 1], KeyD: [0, -1], ArrowRight: [0, -1],
};

const held = new Set();
let fast = false;
let stick = null; // while it is held: the pointer, and its order
let repeater = null;

export function allowDriving(allowed, guards) {
  byId("drive").hidden = !allowed;
  // A held order must not lose its guard.
  if (!guards && !byId("guarding").hidden) letGo();
  byId("guarding").hidden = !guards;
  if (!allowed) letGo();
}

export function startDriving() {
  addEventListener("keydown", onKey);
  addEventListener("keyup", onKey);
  for (const name of ["blur", "pagehide", "contextmenu"]) addEventListener(name, letGo);
  document.addEventListener("visibilitychange", letGo);

  const pad = byId("stick");
  pad.onpointerdown = (event) => {
    if (event.button !== 0) return;
    pad.setPointerCapture(event.pointerId);
    stick = { pointerId: event.pointerId };
    onStick(event);
  };
  pad.onpointermove = onStick;
  pad.onpointerup = pad.onpointercancel = pad.onlostpointercapture = letGo;
}

function onKey(event) {
  // A Mac reports no release of a key while Command is down.
  const shortcut = event.metaKey || event.ctrlKey || event.altKey;
  if (shortcut || event.code === "Space" || event.code === "Escape") return letGo();
  if (byId("drive").hidden || byId("confirm").open) return letGo();
  fast = event.shiftKey;
  if (!(event.code in KEYS)) return;
  if (event.target === byId("pace") && event.code.startsWith("Arrow")) return letGo();
  event.preventDefault();
  if (event.repeat) return;
  if (event.type === "keydown") held.add(event.code);
  else held.delete(event.code);
  steer();
}

function onStick(event) {
  if (stick?.pointerId !== event.pointerId) return;
  const { left, top, width } = byId("stick").getBoundingClientRect();
  const offset = [top + width / 2 - event.clientY, left + width / 2 - event.clientX];
  const reach = Math.max(Math.hypot(...offset), width * 0.4);
  stick.order = offset.map((part) => (Math.abs(part / reach) < DEAD_ZONE ? 0 : part / reach));
  if (!repeater) steer();
  showKnob();
}

export function letGo() {
  held.clear();
  stick = null;
  if (repeater) steer();
}

/** Speed and turn rate, from -1 to 1. */
function order() {
  const pushed = (axis) => Math.sign([...held].reduce((sum, key) => sum + KEYS[key][axis], 0));
  return stick?.order ?? [0, 1].map((axis) => pushed(axis) * (fast ? 1 : GENTLE));
}

function steer() {
  const active = stick !== null || held.size > 0;
  if (!active && !repeater) return; // Even an order to stand still would end a task.
  clearTimeout(repeater);
  repeater = active ? setTimeout(steer, REPEAT_MS) : null;
  const guarded = byId("guard").checked && !byId("guarding").hidden;
  if (!active || !congested()) send(guarded ? "drive_guarded" : "drive", ...order());
  showKnob();
}

function showKnob() {
  const [speed, turn] = order();
  byId("knob").style.translate = `${-turn * 80}% ${-speed * 80}%`;
}
