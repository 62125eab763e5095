// Mouse and fingers on the map: tap; drag to pan or to use a tool; wheel or pinch to zoom.

const SLOP_PIXELS = { mouse: 4, pen: 6, touch: 9 };
const DOUBLE_MS = 600;
const DOUBLE_PIXELS = 24;

/** The one of `tools` that is active gets the presses; with none, a tap goes to `onTap`. */
export function startGestures(canvas, camera, tools, onTap, onChange) {
  const pointers = new Map();
  let travelled = 0;
  let tool = null; // while it is pressed
  let tapping = false;
  let spent = null; // the last release that was no tap

  const at = (event) => [event.offsetX, event.offsetY];
  const dragged = (event) => travelled > (SLOP_PIXELS[event.pointerType] ?? SLOP_PIXELS.mouse);
  /** A tool may be put down by its first click, and the second must not send the robot there. */
  const repeats = ({ timeStamp, clientX, clientY }) =>
    timeStamp - spent?.timeStamp < DOUBLE_MS &&
    Math.hypot(clientX - spent.clientX, clientY - spent.clientY) < DOUBLE_PIXELS;
  /** The middle of the fingers, and how far apart they are. */
  const grip = () => {
    const [a, b = a] = pointers.values();
    return [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, Math.hypot(a[0] - b[0], a[1] - b[1])];
  };

  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, at(event));
    tool?.cancel(); // The first finger was the start of a pinch.
    travelled = 0;
    const alone = pointers.size === 1 && event.button === 0 && !event.ctrlKey;
    tool = alone ? tools.find(({ active }) => active) : null;
    tapping = alone && !tool && !repeats(event);
    tool?.press(camera.toWorld(...at(event)));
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
      const held = tool || (pinching && camera.mode === "follow");
      if (!held && dragged(event)) camera.pan(x - before[0], y - before[1]);
    }
    for (const each of tools) each.move(camera.toWorld(...at(event)));
    if (pointers.size || tools.some(({ active }) => active)) onChange();
  };

  canvas.onpointerup = canvas.onpointercancel = (event) => {
    pointers.delete(event.pointerId);
    if (event.type === "pointercancel") tool?.cancel();
    else if (tool) tool.release(dragged(event));
    else if (tapping && !dragged(event)) onTap(camera.toWorld(...at(event)));
    if (!tapping) spent = event;
    [tool, tapping] = [null, false];
    onChange();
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
