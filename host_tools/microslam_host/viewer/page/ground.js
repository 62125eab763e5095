// The lower canvas: what changes only with news from the board or with the view.

import { turned } from "./camera.js";
import { drawFloor } from "./floor.js";
import { disc, ellipse, stroke } from "./pen.js";
import { drawGlow, drawScan } from "./scan.js";
import { colour } from "./theme.js";

const LEAST_STEP_PIXELS = 4;
const LEAST_GRID_PIXELS = 10;

/** Returns whether the picture is final. */
export function drawGround(pen, camera, world, shows) {
  const scan = shows.scan && world.scan;
  let finished = true;
  if (scan) drawGlow(pen, camera, scan);
  if (shows.map && world.map) finished = drawFloor(pen, camera, world.tile, world.map.cell_m);
  if (shows.covered && world.robot?.width_mm) {
    trace(pen, camera, world.covered);
    stroke(pen, colour("good", 0.25), (world.robot.width_mm / 1000) * camera.scale);
  }
  if (shows.grid) drawGrid(pen, camera);
  if (shows.board) drawBoardMap(pen, camera, world.board);
  const width = pathWidth(camera);
  if (shows.odometry) {
    trace(pen, camera, world.odometry);
    stroke(pen, colour("odometry", 0.8), Math.max(1 / devicePixelRatio, width * 0.5));
  }
  if (shows.path) {
    trace(pen, camera, world.path);
    if (width > 2) stroke(pen, colour("halo", 0.8), width + 3);
    stroke(pen, colour("path"), width);
    for (const stretch of world.path.values()) {
      if (stretch.length > 2) continue;
      disc(pen, ...camera.toScreen(stretch[0] / 1000, stretch[1] / 1000), width + 1, colour("path"));
    }
    drawStart(pen, camera, world.path.get("path/0"));
  }
  if (scan) drawScan(pen, camera, scan, world.pose?.lost);
  if (shows.landmarks) for (const row of world.landmarks ?? []) drawLandmark(pen, camera, row);
  return finished;
}

export const pathWidth = (camera) => (camera.scale < 35 ? 1 : Math.min(3, camera.scale / 30));

/** A line every metre, or every ten or hundred from afar; every fifth is stronger. */
function drawGrid(pen, camera) {
  const stepM = 10 ** Math.max(0, Math.ceil(Math.log10(LEAST_GRID_PIXELS / camera.scale)));
  const [x0, y0, x1, y1] = camera.box.map((metres) => Math.ceil(metres / stepM));
  const crisp = (at) => Math.round(at * devicePixelRatio) / devicePixelRatio;
  const styles = [colour("grid", 0.17), colour("grid", Math.min(0.09, (stepM * camera.scale) / 400))];
  for (let i = x0; i < x1; i++) {
    pen.fillStyle = styles[i % 5 ? 1 : 0];
    pen.fillRect(crisp(camera.left + i * stepM * camera.scale), 0, 1, camera.height);
  }
  for (let i = y0; i < y1; i++) {
    pen.fillStyle = styles[i % 5 ? 1 : 0];
    pen.fillRect(0, crisp(camera.top - i * stepM * camera.scale), camera.width, 1);
  }
}

function drawBoardMap(pen, camera, patches) {
  const { left, top, width, height } = camera;
  const perMm = camera.scale / 1000;
  const [cos, sin] = turned(perMm, 0, camera.turn);
  const side = Math.max(1.5, Math.min(9, 36 * perMm));
  for (const sureness of [1, 2, 3]) {
    pen.fillStyle = colour("board", 0.1 + 0.3 * sureness);
    for (const patch of patches.values()) {
      for (let i = 0; i < patch.length; i += 3) {
        const x = left + patch[i] * cos - patch[i + 1] * sin;
        const y = top - patch[i] * sin - patch[i + 1] * cos;
        if (patch[i + 2] === sureness && x > 0 && y > 0 && x < width && y < height) {
          pen.fillRect(x - side / 2, y - side / 2, side, side);
        }
      }
    }
  }
}

/** Makes the stretches the current path, less what is off screen or too fine to see. */
function trace(pen, camera, stretches) {
  const { left, top, width, height } = camera;
  const [cos, sin] = turned(camera.scale / 1000, 0, camera.turn);
  pen.beginPath();
  for (const stretch of stretches.values()) {
    let lastX = left + stretch[0] * cos - stretch[1] * sin;
    let lastY = top - stretch[0] * sin - stretch[1] * cos;
    let down = false;
    for (let i = 2; i < stretch.length; i += 2) {
      const x = left + stretch[i] * cos - stretch[i + 1] * sin;
      const y = top - stretch[i] * sin - stretch[i + 1] * cos;
      const fine = Math.abs(x - lastX) + Math.abs(y - lastY) < LEAST_STEP_PIXELS;
      if (fine && i < stretch.length - 2) continue;
      const visible =
        Math.max(x, lastX) > 0 && Math.min(x, lastX) < width &&
        Math.max(y, lastY) > 0 && Math.min(y, lastY) < height;
      if (visible && !down) pen.moveTo(lastX, lastY);
      if (visible) pen.lineTo(x, y);
      down = visible;
      lastX = x;
      lastY = y;
    }
  }
}

function drawStart(pen, camera, first) {
  if (!first) return;
  disc(pen, ...camera.toScreen(first[0] / 1000, first[1] / 1000), 4.5, colour("halo"));
  stroke(pen, colour("path"), 2.5);
}

function drawLandmark(pen, camera, [identity, xM, yM, ...covariance]) {
  const [x, y] = camera.toScreen(xM, yM);
  ellipse(pen, x, y, covariance, camera, colour("landmarks", 0.2));
  stroke(pen, colour("landmarks"), 1.5);
  disc(pen, x, y, 3, colour("landmarks"));
  pen.font = "600 11px system-ui, sans-serif";
  if (identity >= 0 && camera.scale > 25) pen.fillText(identity, x + 8, y - 8);
}
