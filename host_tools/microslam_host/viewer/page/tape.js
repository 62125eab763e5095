// The tape measure. Drag it out, or click each end.

import { byId, setText } from "./dom.js";
import { colour } from "./theme.js";

export class Tape {
  active = false;
  #ends = null;
  #loose = false; // The second end follows the pointer.
  #closing = false;

  toggle(active = !this.active) {
    this.active = active;
    this.cancel();
  }

  cancel() {
    this.#ends = null;
    this.#loose = false;
  }

  press(pointM) {
    this.#closing = this.#loose;
    this.#ends = [this.#closing ? this.#ends[0] : pointM, pointM];
    this.#loose = true;
  }

  move(pointM) {
    if (this.#loose) this.#ends[1] = pointM;
  }

  release(dragged) {
    if (dragged || this.#closing) this.#loose = false;
  }

  draw(pen, camera) {
    const label = byId("tape");
    label.hidden = !this.#ends;
    if (!this.#ends) return;
    const [[x0, y0], [x1, y1]] = this.#ends.map((end) => camera.toScreen(...end));
    const angle = Math.atan2(y1 - y0, x1 - x0);
    const [acrossX, acrossY] = [Math.sin(angle) * 7, -Math.cos(angle) * 7];
    pen.beginPath();
    pen.moveTo(x0, y0);
    pen.lineTo(x1, y1);
    for (const [x, y] of [[x0, y0], [x1, y1]]) {
      pen.moveTo(x - acrossX, y - acrossY);
      pen.lineTo(x + acrossX, y + acrossY);
    }
    for (const [name, width] of [["surface", 5], ["text", 2]]) {
      pen.strokeStyle = colour(name);
      pen.lineWidth = width;
      pen.stroke();
    }
    const pixels = Math.hypot(x1 - x0, y1 - y0);
    setText(label, `${(pixels / camera.scale).toFixed(2)} m`);
    label.style.left = `${(x0 + x1) / 2}px`;
    label.style.top = `${(y0 + y1) / 2 - (pixels < 90 ? 26 : 0)}px`;
  }
}
