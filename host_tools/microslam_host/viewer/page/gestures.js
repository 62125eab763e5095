// Mouse and fingers on the map: drag to pan or to measure; wheel or pinch to zoom.

const SLOP_PIXELS = 4;

export function startGestures(canvas, camera, tape, onChange) {
  const pointers = new Map();
  let travelled = 0;
  let measuring = false;

  const at = (event) => [event.offsetX, event.offsetY];
  /** The middle of the fingers, and how far apart they are. */
  const grip = () => {
    const [a, b = a] = pointers.values();
    return [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, Math.hypot(a[0] - b[0], a[1] - b[1])];
  };

  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, at(event));
    if (measuring) tape.cancel(); // The first finger was the start of a pinch.
    travelled = 0;
    measuring = tape.active && pointers.size === 1 && event.button === 0;
    if (measuring) tape.press(camera.toWorld(...at(event)));
    onChange();
  };

  canvas.onpointermove = (event) => {
    if (pointers.has(event.pointerId)) {
      const before = grip();
      pointers.set(event.pointerId, at(event));
      const [x, y, spread] = grip();
      travelled += Math.hypot(x - before[0], y - before[1]);
      const pinching = spread > 0 && before[2] > 0;
      if (pinching) camera.zoom(spread / before[2], before[0], before[1]);
      const held = measuring || (pinching && camera.mode === "follow");
      if (!held && travelled > SLOP_PIXELS) camera.pan(x - before[0], y - before[1]);
    }
    tape.move(camera.toWorld(...at(event)));
    if (pointers.size || tape.active) onChange();
  };

  canvas.onpointerup = canvas.onpointercancel = (event) => {
    pointers.delete(event.pointerId);
    if (measuring) tape.release(travelled > SLOP_PIXELS);
    measuring = false;
  };

  const onWheel = (event) => {
    event.preventDefault();
    // A touchpad's pinch comes as a slow wheel with Ctrl held.
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 5 : 1);
    camera.zoom(Math.exp(-Math.max(-200, Math.min(200, pixels)) / 500), ...at(event));
    onChange();
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
}
