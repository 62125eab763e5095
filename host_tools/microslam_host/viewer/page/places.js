// Rooms and named places: drawn on the map, and listed in the panel that edits and visits them.

import { byId, element, setText } from "./dom.js";
import { DragTool } from "./drag.js";
import { Fence } from "./fence.js";
import { send, world } from "./link.js";
import { disc, stroke } from "./pen.js";
import { give, ready } from "./tasks.js";
import { colour } from "./theme.js";

const field = byId("place-name");
let chosenName = null;
let listed;

const chosen = () => world.places?.find(({ name }) => name === chosenName);

function holds({ outline }, [x, y]) {
  const crossings = outline.filter(([x0, y0], i) => {
    const [x1, y1] = outline.at(i - 1);
    return y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0);
  });
  return crossings.length % 2 === 1;
}

/** A tool that is used once, by a tap or a drag. `use` is given its two ends. */
class Stroke extends DragTool {
  constructor(prompt, use) {
    super();
    Object.assign(this, { prompt, use });
  }

  release() {
    if (this.ends) this.use(...this.ends);
    this.toggle(false);
  }

  draw(pen, camera) {
    if (!this.ends) return;
    pen.beginPath();
    for (const end of this.ends) pen.lineTo(...camera.toScreen(...end));
    stroke(pen, colour("accent"), 3);
  }
}

/** The map's tools, by their buttons. */
export function placeTools(camera) {
  const join = (_, pointM) => {
    const other = world.places?.find((place) => place !== chosen() && holds(place, pointM));
    if (other) send("join_rooms", chosenName, other.name);
  };
  const add = (_, pointM) => send("add_place", ...pointM, (chosenName = field.value.trim()));
  const split = (fromM, toM) => send("split_room", ...fromM, ...toM, chosenName);
  const prompt = "Drag over a false wall. One that is really there comes back when it is seen.";
  return {
    "add-place": new Stroke("Tap where the place is.", add),
    "join-rooms": new Stroke("Tap the room to join to this one.", join),
    "split-room": new Stroke("Drag a line across the room.", split),
    "rub-out": Object.assign(new Fence(camera, "rub_out"), { prompt }),
  };
}

export function startPlaces(onChange) {
  const rename = () => {
    if (chosen()) send("rename_place", chosenName, (chosenName = field.value.trim()));
  };
  const actions = {
    "find-rooms": () => send("find_rooms"),
    "set-dock": () => send("set_dock"),
    "rename-place": rename,
    "remove-place": () => send("remove_place", chosenName),
    "go-place": () => give("go_to_place", chosenName),
    "cover-room": () => give("cover", chosenName),
    "cover-all": () => give("cover"),
    dock: () => give("dock"),
  };
  for (const [id, act] of Object.entries(actions)) byId(id).onclick = act;
  byId("place-list").onclick = ({ target }) => {
    if (!target.matches("button")) return;
    chosenName = target.textContent === chosenName ? null : target.textContent;
    field.value = chosenName ?? "";
    onChange();
  };
  field.oninput = onChange;
  // Letters must not drive the robot or pick tools. Escape still stops it.
  field.onkeydown = (event) => {
    if (event.key !== "Escape") event.stopPropagation();
    if (event.key === "Enter" && !event.isComposing) rename();
  };
}

export function showPlaces(tools) {
  const { places, edit } = world;
  const [place, list, editable] = [chosen(), byId("place-list"), ready() && Boolean(places)];
  byId("places").hidden = !(editable || places?.length);
  byId("editing").hidden = !editable;
  if (listed !== places) {
    list.replaceChildren(...(places ?? []).map(({ name }) => element("button", name, "labelled")));
    listed = places;
  }
  for (const button of list.children) button.ariaPressed = button.textContent === chosenName;
  const [room, named] = [place?.kind === "room", Boolean(field.value.trim())];
  const usable = {
    "go-place": place,
    "remove-place": place,
    "rename-place": place && named,
    "add-place": named,
    "cover-room": room,
    "join-rooms": room,
    "split-room": room,
    "rub-out": true,
    dock: places?.some(({ kind }) => kind === "dock"),
  };
  for (const [id, on] of Object.entries(usable)) {
    byId(id).disabled = !(on && editable);
    if (byId(id).disabled) tools[id]?.toggle(false);
  }
  const prompt = Object.values(tools).find(({ active }) => active)?.prompt;
  setText(byId("edit"), prompt ?? edit?.words ?? "");
  byId("edit").classList.toggle("failed", !prompt && edit?.state === "failed");
}

export function drawPlaces(pen, camera, { places }) {
  (places ?? []).forEach(({ name, outline }, index) => {
    const [tone, picked] = [`region-${index % 4}`, name === chosenName];
    pen.beginPath();
    for (const corner of outline) pen.lineTo(...camera.toScreen(...corner));
    pen.closePath();
    pen.fillStyle = colour(tone, picked ? 0.35 : 0.14);
    pen.fill();
    stroke(pen, colour(tone), picked ? 3 : 1);
  });
  pen.save();
  Object.assign(pen, { font: "600 13px sans-serif", textAlign: "center", lineWidth: 3 });
  for (const { name, kind, at } of places ?? []) {
    const [x, y] = camera.toScreen(...at);
    if (kind !== "room") disc(pen, x, y, 5, colour(kind === "dock" ? "good" : "landmarks"));
    Object.assign(pen, { strokeStyle: colour("halo"), fillStyle: colour("text") });
    const baseline = y + (kind === "room" ? 4 : -12);
    pen.strokeText(name, x, baseline);
    pen.fillText(name, x, baseline);
  }
  pen.restore();
}
