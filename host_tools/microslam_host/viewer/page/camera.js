// Which part of the map is on screen. Metres have y up; pixels have y down. The camera's own x
// and y are in the view's frame, which is the map's after a `turn` about its origin.

const SCALES = [1, 4000]; // pixels to a metre
const FITTED_SCALE = 170;
const FOLLOWING_SCALE = 60;
const CLEARANCE = 36; // pixels between a followed robot and what lies over the map
const GLIDE_MS = 160;

export class Camera {
  x = 0;
  y = 0;
  scale = 100;
  width = 1;
  height = 1;
  turn = 0;
  /** "fit" keeps the whole map in view, "follow" the robot in the middle; "free" does neither. */
  mode = "fit";
  #followingScale = FOLLOWING_SCALE;

  toScreen(xM, yM) {
    const [x, y] = turned(xM, yM, this.turn);
    return [this.left + x * this.scale, this.top - y * this.scale];
  }

  toWorld(x, y) {
    return turned(...this.#toView(x, y), -this.turn);
  }

  /** What is in the middle stays there. */
  turnTo(turn) {
    [this.x, this.y] = turned(this.x, this.y, turn - this.turn);
    this.turn = turn;
  }

  #toView(x, y) {
    return [(x - this.left) / this.scale, (this.top - y) / this.scale];
  }

  /** Where the map's origin is on screen. */
  get left() {
    return this.width / 2 - this.x * this.scale;
  }

  get top() {
    return this.height / 2 + this.y * this.scale;
  }

  /** Least x and y, then greatest, in metres of the view's frame. */
  get box() {
    return [...this.#toView(0, this.height), ...this.#toView(this.width, 0)];
  }

  follow() {
    this.mode = "follow";
    this.#followingScale = Math.max(this.scale, FOLLOWING_SCALE);
  }

  pan(dx, dy) {
    this.mode = "free";
    this.x -= dx / this.scale;
    this.y += dy / this.scale;
  }

  /** What is under the point stays there, unless the robot is being followed. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const anchor = this.toWorld(x, y);
    this.scale = this.#followingScale = limited(this.scale * factor);
    if (this.mode === "follow") return;
    const [movedX, movedY] = this.toScreen(...anchor);
    this.pan(x - movedX, y - movedY);
  }

  /** Move towards where the mode wants to be. Returns whether it moved.
   * The heights are those that the warnings and the footer take, from the top and the bottom. */
  glide(elapsedMs, boxM, robot, [warningsHeight, footerHeight]) {
    let goal;
    if (this.mode === "fit" && boxM) goal = this.#fitted(boxM, footerHeight);
    if (this.mode === "follow" && robot) {
      const [x, y] = turned(robot[0], robot[1], this.turn);
      const between = (warningsHeight + this.height - footerHeight) / 2;
      const lower = Math.max(0, Math.min(warningsHeight + CLEARANCE, between) - this.height / 2);
      goal = [x, y + lower / this.#followingScale, this.#followingScale];
    }
    if (!goal) return false;
    const [dx, dy, growth] = [goal[0] - this.x, goal[1] - this.y, Math.log(goal[2] / this.scale)];
    if (Math.hypot(dx, dy) * this.scale < 0.5 && Math.abs(growth) < 0.002) return false;
    const share = 1 - Math.exp(-elapsedMs / GLIDE_MS);
    this.x += dx * share;
    this.y += dy * share;
    this.scale *= Math.exp(growth * share);
    return true;
  }

  #fitted([x0, y0, x1, y1], footerHeight) {
    const across = (this.width * 0.86) / (x1 - x0 + 0.2);
    const down = (this.height * 0.9 - footerHeight) / (y1 - y0 + 0.2);
    const scale = limited(Math.min(across, down, FITTED_SCALE));
    return [(x0 + x1) / 2, (y0 + y1) / 2 - footerHeight / 2 / scale, scale];
  }
}

export function turned(x, y, turn) {
  const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
  return [x * cos - y * sin, x * sin + y * cos];
}

const limited = (scale) => Math.max(SCALES[0], Math.min(SCALES[1], scale));
