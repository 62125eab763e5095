// The Save button. It writes the map that is shown, and says which that is.

import { byId, element, setText } from "./dom.js";
import { send, world } from "./link.js";
import { playedUpTo } from "./transport.js";

const FILES = "Nav2, PNG, SVG, TUM and CSV files";

let offer; // what the button says; it stands while that is being saved
let busy = false;

function offered() {
  const until = playedUpTo();
  if (!world.transport) return { words: "Save map", subject: "The map", name: "" };
  const untilMs = Math.round(1000 * world.transport.time_s);
  if (!until) return { words: "Save whole run", subject: "The map of the whole run", name: "", untilMs };
  const subject = `The map up to ${until}, not the whole run,`;
  return { words: `Save up to ${until}`, subject, name: `-up-to-${until.replace(":", "m")}s`, untilMs };
}

export function showSave() {
  if (!busy) offer = offered();
  setText(byId("save-words"), busy ? "Saving…" : offer.words);
  byId("save").ariaBusy = busy;
  byId("save").title = `${offer.subject} is downloaded as a zip of ${FILES}`;
  byId("save").classList.toggle("spelt", Boolean(world.transport));
}

/** `say` is given the level and the text of the outcome. */
export async function save(square, say) {
  if (busy) return;
  const { subject, name, untilMs } = offer;
  const query = new URLSearchParams(square ? { square: "" } : {});
  if (untilMs !== undefined) query.set("until_ms", untilMs);
  if (world.transport) send("pause");
  busy = true;
  showSave();
  const zip = await fetch(`map.zip?${query}`)
    .then((response) => response.ok && response.blob())
    .catch(() => null);
  busy = false;
  if (!zip) return say("error", "The map could not be exported.");
  const href = URL.createObjectURL(zip);
  Object.assign(element("a"), { href, download: `microslam-map${name}.zip` }).click();
  setTimeout(URL.revokeObjectURL, 60_000, href);
  send("save");
  say("news", `${subject} is in your downloads, as ${FILES}.`);
}
