// Wires the page together, and draws a frame whenever something has changed.

import { Camera, turned } from "./camera.js";
import { startCheckboxes } from "./checkboxes.js";
import { drawCloud } from "./cloud.js";
import { byId } from "./dom.js";
import { allowDriving, startDriving } from "./drive.js";
import { Hint, followOrders, sendTo, showTasks, startTasks } from "./tasks.js";
import { Fence, drawAreas } from "./fence.js";
import { forgetImages } from "./floor.js";
import { startGestures } from "./gestures.js";
import { drawGround } from "./ground.js";
import { connect, send, world } from "./link.js";
import { coveredHeights, showHealth, showPlace, showReports } from "./panel.js";
import { showScale, showStatus, showText } from "./panel.js";
import { clearedPen } from "./pen.js";
import { drawPlaces, placeTools, showPlaces, startPlaces } from "./places.js";
import { Marker, drawLive } from "./robot.js";
import { drawRoute } from "./route.js";
import { save, showSave } from "./saving.js";
import { drawObstacles, showSenses } from "./senses.js";
import { Tape } from "./tape.js";
import { colour, startTheme } from "./theme.js";
import { markedHere, showMarks, showTransport, startTransport } from "./transport.js";

const GROUND = ["view", "map", "tile", "path", "odometry", "landmarks", "scan", "covered"];
const ZOOM_STEP = 1.5;
const NOTE_MS = 6000;

export const camera = new Camera();
const [marker, tape, fence, hint] = [new Marker(), new Tape(), new Fence(camera), new Hint()];
const EDITING = placeTools(camera);
const MAP_TOOLS = { measure: tape, fence, near: hint, ...EDITING }; // by their buttons; one at a time
const stage = document.querySelector("main");
const shows = {};
let changed = new Set();
let drawnMs = null; // when the last frame was drawn, if this one follows straight on
let note = null;
let square = false;

function change(name) {
  if (!changed.size) requestAnimationFrame(draw);
  changed.add(name);
}

function draw(nowMs) {
  const names = changed;
  const any = (...wanted) => wanted.some((name) => names.has(name));
  const elapsedMs = drawnMs === null ? 16 : nowMs - drawnMs;
  changed = new Set();

  if (marker.glide(elapsedMs, world.pose?.place)) change("motion");
  const turn = (square && world.map?.square_rad) || 0;
  if (turn !== camera.turn) {
    camera.turnTo(turn);
    names.add("view");
  }
  if (camera.glide(elapsedMs, boxToFit(), marker.place, coveredHeights(world))) {
    names.add("view");
    change("motion");
  }
  if (any(...GROUND) || (shows.board && any("board"))) {
    const pen = clearedPen(byId("map"), camera.width, camera.height, colour("unknown"));
    if (!drawGround(pen, camera, world, shows)) change("tile");
  }
  const pen = clearedPen(byId("overlay"), camera.width, camera.height);
  if (shows.places) drawPlaces(pen, camera, world);
  drawAreas(pen, camera, world, fence.active);
  if (shows.obstacles) drawObstacles(pen, camera, world);
  drawRoute(pen, camera, world.errand, marker.place);
  drawLive(pen, camera, world, marker.place, shows);
  for (const tool of Object.values(MAP_TOOLS)) tool.draw(pen, camera);

  showTasks(fence, hint);
  showPlaces(EDITING);
  showTools();
  if (any("view")) showView();
  if (any("pose")) showPlace(world.pose);
  if (any("particles", "belief", "style")) drawCloud(world.particles, world.belief);
  if (any("health", "particles", "belief", "rivals", "robot", "map", "source")) showHealth(world);
  if (any("senses", "online")) showSenses(world.online ? world.senses : null);
  if (any("reports")) showReports(world.reports);
  if (any("text")) showText(world.text);
  if (any("transport", "online")) showTransport();
  if (any("marks") || (any("transport") && !byId("marks").firstChild)) showMarks();
  showSave();
  showStatus(world, [...markedHere(), ...(note ?? [])]);
  drawnMs = changed.size ? nowMs : null;
}

/** The map and the robot, in metres of the view's frame. */
function boxToFit() {
  if (!world.map || !(marker.place || world.source?.state === "saved")) return null;
  const boxM = world.map[square ? "square_box_mm" : "box_mm"].map((mm) => mm / 1000);
  if (!marker.place) return boxM;
  const robot = turned(marker.place[0], marker.place[1], camera.turn);
  return boxM.map((edge, i) => (i < 2 ? Math.min : Math.max)(edge, robot[i % 2]));
}

function showView() {
  showScale(camera);
  for (const mode of ["fit", "follow"]) byId(mode).ariaPressed = camera.mode === mode;
  byId("square").ariaPressed = square;
}

function showTools() {
  for (const [id, tool] of Object.entries(MAP_TOOLS)) byId(id).ariaPressed = tool.active;
  stage.classList.toggle("pointing", Object.values(MAP_TOOLS).some(({ active }) => active));
}

/** Takes up a tool, or puts it down; any other is put down. */
function pick(wanted) {
  for (const tool of Object.values(MAP_TOOLS)) tool.toggle(tool === wanted && !tool.active);
  change("view");
}

function restyle() {
  forgetImages();
  change("style");
  change("view");
}

function say(level, ...texts) {
  const said = (note = texts.map((text) => ({ level, text })));
  change("note");
  setTimeout(() => {
    if (note === said) note = null;
    change("note");
  }, NOTE_MS);
}

function startTools() {
  const tools = {
    "zoom-in": () => camera.zoom(ZOOM_STEP),
    "zoom-out": () => camera.zoom(1 / ZOOM_STEP),
    fit: () => (camera.mode = "fit"),
    follow: () => (camera.mode === "follow" ? (camera.mode = "free") : camera.follow()),
    square: () => (square = !square),
  };
  for (const [id, tool] of Object.entries(MAP_TOOLS)) tools[id] = () => pick(tool);
  const keys = { "+": "zoom-in", "=": "zoom-in", "-": "zoom-out", 0: "fit", f: "follow", m: "measure" };
  for (const [id, use] of Object.entries(tools)) {
    byId(id).onclick = () => {
      use();
      change("view");
    };
  }
  addEventListener("keydown", (event) => {
    const { key, ctrlKey, metaKey, altKey } = event;
    if (key === "Escape" && Object.values(MAP_TOOLS).some(({ active }) => active)) {
      pick(null);
      event.stopImmediatePropagation(); // It stops the robot only when no tool is in hand.
    }
    const id = keys[key.toLowerCase()];
    if (id && !(ctrlKey || metaKey || altKey)) byId(id).click();
  });
}

function startPanel() {
  const readLayers = () => {
    for (const box of byId("layers").querySelectorAll("input")) shows[box.name] = box.checked;
    change("view");
  };
  byId("layers").onchange = readLayers;
  readLayers();
  byId("details").onclick = () => {
    byId("details").ariaPressed = document.body.classList.toggle("detailed");
  };
  byId("save").onclick = () => save(square, say);
  byId("new-map").onclick = () => byId("confirm").showModal();
  byId("confirm").onsubmit = ({ submitter }) => {
    if (submitter.value === "yes") send("new_map");
  };
}

startTheme(restyle);
startTools();
startPanel();
startCheckboxes();
startDriving();
startTasks();
startPlaces(() => change("places"));
startTransport(() => {
  camera.follow();
  change("view");
});
new ResizeObserver(() => change("motion")).observe(byId("warnings"));
startGestures(byId("overlay"), camera, Object.values(MAP_TOOLS), sendTo, () => change("view"));
new ResizeObserver(() => {
  Object.assign(camera, { width: stage.clientWidth, height: stage.clientHeight });
  change("style");
  change("view");
}).observe(stage);
connect((name) => {
  // Not left to a frame, which a hidden tab never draws.
  if (["online", "source", "robot"].includes(name)) {
    const { online, source, robot } = world;
    const live = online && source?.takes_orders && source.state === "live";
    allowDriving(live && robot?.has_motors, robot?.guards);
  }
  if (name === "orders") followOrders();
  change(name);
});
