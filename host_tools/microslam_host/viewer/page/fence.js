// No-go areas, which are drawn by hand: x, y, heading, length and width.

import { turned } from "./camera.js";
import { DragTool } from "./drag.js";
import { send, world } from "./link.js";
import { disc, stroke } from "./pen.js";
import { colour } from "./theme.js";

const THINNEST_M = 0.05;
const FINGER_PIXELS = 12;

/** The tool that marks a rectangle for an order, or removes a no-go area. Its sides run along the screen's. */
export class Fence extends DragTool {
  #camera;
  #order;

  constructor(camera, order = "add_no_go") {
    super();
    this.#order = order;
    this.#camera = camera;
  }

  release(dragged) {
    if (!this.ends) return;
    const removable = (this.#order === "add_no_go" && world.no_go) || [];
    const index = removable.findLastIndex((area) => this.#touches(area));
    if (dragged) send(this.#order, ...this.#area());
    else if (index >= 0) send("remove_no_go", index);
    this.toggle(!dragged && index < 0);
  }

  draw(pen, camera) {
    if (this.ends) drawArea(pen, camera, this.#area(), "error");
  }

  #area() {
    const [[x0, y0], [x1, y1]] = this.ends;
    const { turn } = this.#camera;
    const sides = turned(x1 - x0, y1 - y0, turn).map((m) => Math.max(THINNEST_M, Math.abs(m)));
    return [(x0 + x1) / 2, (y0 + y1) / 2, -turn, ...sides];
  }

  #touches([xM, yM, heading, ...sides]) {
    const [x, y] = this.ends[0];
    const slackM = FINGER_PIXELS / this.#camera.scale;
    return turned(x - xM, y - yM, -heading).every((m, i) => Math.abs(m) < sides[i] / 2 + slackM);
  }
}

export function drawAreas(pen, camera, { no_go }, removable) {
  for (const area of no_go ?? []) {
    drawArea(pen, camera, area, "error");
    if (removable) drawBadge(pen, ...camera.toScreen(area[0], area[1]), 10, "error");
  }
}

function drawArea(pen, camera, [xM, yM, heading, ...sides], tone) {
  const [length, width] = sides.map((m) => m * camera.scale);
  pen.save();
  pen.translate(...camera.toScreen(xM, yM));
  pen.rotate(-heading - camera.turn);
  pen.beginPath();
  pen.rect(-length / 2, -width / 2, length, width);
  pen.fillStyle = colour(tone, 0.22);
  pen.fill();
  stroke(pen, colour(tone), 1.5);
  pen.restore();
}

export function drawBadge(pen, x, y, radius, tone) {
  const arm = 0.4 * radius;
  disc(pen, x, y, radius, colour(tone));
  pen.beginPath();
  for (const side of [-arm, arm]) {
    pen.moveTo(x - arm, y - side);
    pen.lineTo(x + arm, y + side);
  }
  stroke(pen, colour("halo"), radius / 4);
}
