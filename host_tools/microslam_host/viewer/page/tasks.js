// The bar that sends the robot on tasks, stops it, and says how it is getting on.

import { byId, setText } from "./dom.js";
import { letGo } from "./drive.js";
import { send, world } from "./link.js";
import { disc, stroke } from "./pen.js";
import { colour } from "./theme.js";

const pace = byId("pace");
const HINT_M = 1;
const OUT_OF_TOUCH = "This page has lost touch with the robot, and cannot stop it.";
const FOREIGN = "This task was not given from this viewer";
const carryOn = byId("carry-on");
const carryOnHint = byId("carrying").title;
let stops = null;
let sliding = false;

const commanding = () => Boolean(world.online && world.source?.takes_orders);
const able = () => commanding() && Boolean(world.robot?.runs_errands);
export const ready = () => able() && world.source.state === "live";

export function give(order, ...goal) {
  if (ready()) send(order, Number(carryOn.checked), ...goal);
}

export const sendTo = (pointM) => give("go_to", ...pointM);

function stop() {
  send("stop");
  letGo();
}

export function startTasks() {
  byId("explore").onclick = () => give("explore");
  byId("home").onclick = () => give("go_home");
  // A second finger makes no click, and one that slips off the button makes none either.
  byId("stop").onpointerdown = byId("stop").onclick = stop;
  carryOn.onchange = () => send("carry_on", Number(carryOn.checked));
  pace.oninput = () => {
    sliding = true;
    showPace(pace.valueAsNumber);
  };
  pace.onchange = () => {
    sliding = false;
    send("errand_speed", pace.valueAsNumber);
  };
  pace.onpointerup = () => pace.blur(); // The arrow keys drive again.
  const onKey = (event) => {
    const movable = commanding() && world.robot?.has_motors;
    if (!movable || !["Space", "Escape"].includes(event.code)) return;
    if (event.code === "Escape" && byId("confirm").open) return;
    if (event.code === "Space" && event.target === byId("place-name")) return;
    // Space would also press the button that was last used, and send the robot off again.
    if (!byId("confirm").open) event.preventDefault();
    if (event.type === "keydown" && !event.repeat) stop();
  };
  addEventListener("keydown", onKey);
  addEventListener("keyup", onKey);
}

/** What any page orders holds for all of them. */
export function followOrders() {
  const { orders } = world;
  if (orders?.stops !== stops) letGo();
  stops = orders?.stops;
  if (!orders) return;
  carryOn.checked = orders.carry_on ?? carryOn.checked;
  pace.max = orders.top_m_s;
}

function taskWords({ state, words }) {
  if (world.online) return (state === "cancelled" && world.orders?.why_cancelled) || words;
  const mode = world.orders.carry_on;
  if (mode === null) return OUT_OF_TOUCH;
  return `${OUT_OF_TOUCH} ${mode ? "The task carries on." : "The task ends by itself."}`;
}

let shownSpeed = null;

export function showTasks(fence, hint) {
  const { errand: task, pose, robot } = world;
  const lost = commanding() && Boolean(pose?.lost) && robot?.filter === "grid";
  const cutOff = !world.online && !world.farewell && Boolean(world.orders && task?.busy);
  const watched = cutOff || (world.online && Boolean(task) && task.state !== "idle");
  if (!lost) hint.toggle(false);
  if (!able()) fence.toggle(false);
  byId("tasks").hidden = !(able() || lost || watched);
  byId("tasks").classList.toggle("able", able());
  byId("near").hidden = !lost;
  byId("fence").hidden = !able();
  byId("explore").disabled = byId("home").disabled = !ready();
  const foreign = Boolean(task?.busy) && world.orders?.carry_on === null;
  carryOn.disabled = carryOn.indeterminate = foreign;
  byId("carrying").title = foreign ? FOREIGN : carryOnHint;

  const told = watched ? taskWords(task) : null;
  let words = watched ? told : able() ? "Tap the map to send the robot there." : "";
  if (lost && !task?.busy) words = "Tell the robot roughly where it is, or drive it.";
  if (fence.active) words = "Drag to draw a no-go area, or tap one to remove it.";
  if (hint.active) words = "Tap the map within a metre of where the robot is.";
  setText(byId("task"), words);
  byId("task").classList.toggle("failed", words === told && (task.failed || told !== task.words));
  if (task && task.speed_m_s !== shownSpeed && !sliding) {
    pace.value = shownSpeed = task.speed_m_s;
    showPace(shownSpeed);
  }
}

function showPace(speedMS) {
  setText(byId("pace-words"), `${speedMS.toFixed(2)} m/s`);
}

/** The tool that tells a lost robot roughly where it is. */
export class Hint {
  active = false;
  #pointM = null;

  toggle(active) {
    this.active = active;
    if (active || !world.pose?.lost) this.cancel();
  }

  cancel() {
    this.#pointM = null;
  }

  press(pointM) {
    this.#pointM = pointM;
  }

  move(pointM) {
    if (this.active && this.#pointM) this.#pointM = pointM;
  }

  release() {
    if (this.active && this.#pointM) send("near", ...this.#pointM);
    this.active = false;
  }

  draw(pen, camera) {
    if (!this.#pointM) return;
    disc(pen, ...camera.toScreen(...this.#pointM), HINT_M * camera.scale, colour("warning", 0.12));
    stroke(pen, colour("warning"), 1.5);
  }
}
