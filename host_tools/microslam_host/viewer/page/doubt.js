// What the robot is unsure of: where else it may be, and where its map became doubtful.

import { disc, stroke } from "./pen.js";
import { colour } from "./theme.js";

const percent = (weight) =>
  weight < 0.01 ? "under 1 %" : weight > 0.99 ? "over 99 %" : `${Math.round(100 * weight)} %`;

/** Each is a hollow robot with its share of the belief, tied to the one that leads. */
export function drawHypotheses(pen, camera, hypotheses, place, radius) {
  for (const { place: [xM, yM, heading], weight } of hypotheses) {
    const [x, y] = camera.toScreen(xM, yM);
    pen.setLineDash([3, 5]);
    pen.beginPath();
    pen.moveTo(...camera.toScreen(place[0], place[1]));
    pen.lineTo(x, y);
    stroke(pen, colour("landmarks", 0.7), 1.5);
    pen.setLineDash([]);
    disc(pen, x, y, radius, colour("landmarks", 0.15 + 0.5 * weight));
    pen.moveTo(x, y);
    const angle = heading + camera.turn;
    pen.lineTo(x + 1.5 * radius * Math.cos(angle), y - 1.5 * radius * Math.sin(angle));
    stroke(pen, colour("landmarks"), 2);
    label(pen, percent(weight), x, y + radius, "landmarks");
  }
  if (!hypotheses.length) return;
  const [x, y] = camera.toScreen(place[0], place[1]);
  const rest = hypotheses.reduce((left, { weight }) => left - weight, 1);
  label(pen, percent(rest), x, y + 2.6 * radius, "landmarks");
}

export function drawDoubts(pen, camera, doubts) {
  for (const { place, words } of doubts) {
    const [x, y] = camera.toScreen(...place);
    disc(pen, x, y, 7, colour("warning"));
    stroke(pen, colour("halo"), 2);
    label(pen, words, x, y + 7, "warning");
  }
}

function label(pen, words, x, top, tone) {
  pen.font = `600 12px ${getComputedStyle(pen.canvas).fontFamily}`;
  pen.textAlign = "center";
  pen.strokeStyle = colour("halo");
  pen.lineWidth = 3;
  pen.strokeText(words, x, top + 15);
  pen.fillStyle = colour(tone);
  pen.fillText(words, x, top + 15);
  pen.textAlign = "start";
}
