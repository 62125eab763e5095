// The particles under a magnifying glass, with the 95 % ellipse if the filter gives one.

import { byId, roundLength } from "./dom.js";
import { SIGMAS_95, clearedPen, disc, ellipse, stroke } from "./pen.js";
import { colour } from "./theme.js";

const REGIONS = 4;
const MARGIN_PIXELS = 26;
const LEAST_SPAN_M = 0.0005;

/** A dot whose area is its weight, with a tick for its heading and a ring if it is protected. */
export function drawParticle(pen, particles, index, [x, y], meanRadius) {
  const { poses, weights, regions } = particles;
  const size = Math.sqrt(Math.max(0, weights[index]) * weights.length);
  const radius = meanRadius * Math.max(0.45, Math.min(2.2, size));
  const [tone, heading] = [`region-${regions[index] % REGIONS}`, poses[index][2]];
  const reach = radius + 1.5 * meanRadius;
  pen.beginPath();
  pen.moveTo(x, y);
  pen.lineTo(x + reach * Math.cos(heading), y - reach * Math.sin(heading));
  stroke(pen, colour(tone), 1.5);
  disc(pen, x, y, radius, colour(tone, 0.9));
  stroke(pen, colour("surface"), 1);
  if (particles.protected[index]) {
    disc(pen, x, y, radius + 2.5, "transparent");
    stroke(pen, colour("text"), 1.5);
  }
}

export function drawEllipse(pen, [x, y], covariance, view) {
  ellipse(pen, x, y, covariance, view, colour("region-3", 0.14));
  stroke(pen, colour("region-3"), 1.5);
}

export function drawCloud(particles, belief) {
  const canvas = byId("cloud");
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const pen = clearedPen(canvas, width, height);
  if (!particles || !width) return;
  const { poses, weights } = particles;
  const [[x0, x1], [y0, y1]] = [0, 1].map((axis) => {
    const values = poses.map((pose) => pose[axis]);
    if (belief) {
      const reachM = SIGMAS_95 * Math.sqrt(Math.max(0, belief.covariance[2 * axis]));
      values.push(belief.place[axis] - reachM, belief.place[axis] + reachM);
    }
    return [Math.min(...values), Math.max(...values)];
  });
  const fitting = (pixels, spanM) => (pixels - 2 * MARGIN_PIXELS) / Math.max(spanM, LEAST_SPAN_M);
  const scale = Math.min(fitting(width, x1 - x0), fitting(height, y1 - y0));
  const toScreen = ([xM, yM]) => [
    width / 2 + (xM - (x0 + x1) / 2) * scale,
    height / 2 - (yM - (y0 + y1) / 2) * scale,
  ];
  if (belief) drawEllipse(pen, toScreen(belief.place), belief.covariance, { scale, turn: 0 });
  const radius = Math.min(6, 25 / Math.sqrt(poses.length));
  const heaviestFirst = [...poses.keys()].sort((a, b) => weights[b] - weights[a]);
  for (const index of heaviestFirst) {
    drawParticle(pen, particles, index, toScreen(poses[index]), radius);
  }
  const [barM, words] = roundLength(60 / scale);
  pen.fillStyle = colour("muted");
  pen.fillRect(10, height - 10, barM * scale, 1.5);
  pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
  pen.fillText(words, 10, height - 15);
}
