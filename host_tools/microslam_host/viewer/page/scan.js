// The live scan: its points, and a glow on the floor between them and the ranger.

import { disc } from "./pen.js";
import { colour } from "./theme.js";

const GLOW_M = 4.5;

export function drawGlow(pen, camera, scanMm) {
  const [sensor, ...points] = onScreen(camera, scanMm);
  const bearing = ([x, y]) => Math.atan2(y - sensor[1], x - sensor[0]);
  const glow = pen.createRadialGradient(...sensor, 0, ...sensor, GLOW_M * camera.scale);
  glow.addColorStop(0, colour("glow", 0.6));
  glow.addColorStop(1, colour("glow", 0.12));
  pen.beginPath();
  points.forEach((point, i) => {
    // Nothing is known of a gap between beams, or of what is behind a half-circle scanner.
    if (Math.cos(bearing(point) - bearing(points.at(i - 1))) < 0.98) pen.lineTo(...sensor);
    pen.lineTo(...point);
  });
  pen.fillStyle = glow;
  pen.fill();
}

/** The ranger's place, then each point. */
function onScreen(camera, scanMm) {
  const point = (_, i) => camera.toScreen(scanMm[2 * i] / 1000, scanMm[2 * i + 1] / 1000);
  return Array.from({ length: scanMm.length / 2 }, point);
}

export function drawScan(pen, camera, scanMm, lost) {
  const radius = Math.max(1.2, Math.min(3, camera.scale / 55));
  const style = colour(lost ? "warning" : "scan");
  for (const [x, y] of onScreen(camera, scanMm).slice(1)) disc(pen, x, y, radius, style);
}
