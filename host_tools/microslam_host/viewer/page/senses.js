// What the robot feels, and what the board believes to be in its way.

import { byId, element } from "./dom.js";
import { drawBadge } from "./fence.js";
import { disc, stroke } from "./pen.js";
import { colour } from "./theme.js";

const CALM = { bumper: "Bumper clear", cliff: "Floor beneath" };
const TRIGGERED = { bumper: "Pressed", cliff: "No floor" };

export function showSenses(senses) {
  const pills = Object.entries(senses?.triggered ?? {}).map(([kind, names]) => {
    const places = names.map((name) => name.replace(/ (bumper switch|cliff sensor)/, ""));
    if (!names.length) return element("li", CALM[kind], "pill");
    return element("li", `${TRIGGERED[kind]}: ${places.join(", ")}`, "pill bad");
  });
  if (senses?.battery) {
    const { volts, low } = senses.battery;
    const words = `Battery ${low ? "low, " : ""}${volts.toFixed(1)} V`;
    pills.push(element("li", words, low ? "pill bad" : "pill"));
  }
  byId("senses").replaceChildren(...pills);
}

export function drawObstacles(pen, camera, { in_the_way, bumps, edges }) {
  for (const point of in_the_way ?? []) {
    disc(pen, ...camera.toScreen(...point), 3, "transparent");
    stroke(pen, colour("warning"), 1.5);
  }
  for (const point of bumps ?? []) drawBadge(pen, ...camera.toScreen(...point), 6, "warning");
  for (const point of edges ?? []) {
    const [x, y] = camera.toScreen(...point);
    pen.beginPath();
    for (const [dx, dy] of [[-7, -5], [7, -5], [0, 7]]) pen.lineTo(x + dx, y + dy);
    pen.closePath();
    pen.fillStyle = colour("error");
    pen.fill();
    stroke(pen, colour("halo"), 1);
  }
}
