// Where the robot is going, and the way that it has planned.

import { disc, stroke } from "./pen.js";
import { colour } from "./theme.js";

export function drawRoute(pen, camera, task, place) {
  if (!task || !place) return;
  const route = ahead(task.route, place);
  // An exploring robot has no goal but the end of its route.
  const goal = task.goal ?? route.at(-1);
  if (route.length) {
    pen.beginPath();
    for (const [xM, yM] of [place, ...route]) pen.lineTo(...camera.toScreen(xM, yM));
    stroke(pen, colour("halo", 0.8), 6);
    pen.setLineDash([6, 7]);
    stroke(pen, colour("good"), 3);
    pen.setLineDash([]);
  }
  if (!goal || !(task.busy || task.failed)) return;
  const [x, y] = camera.toScreen(...goal);
  const tone = colour(task.failed ? "warning" : "good");
  disc(pen, x, y, 9, colour("halo"));
  stroke(pen, tone, 3);
  disc(pen, x, y, 3.5, tone);
}

/** The route comes less often than the pose, so its first points may have been passed. */
function ahead(route, [xM, yM]) {
  const passed = ([x, y], [nextX, nextY]) => (xM - x) * (nextX - x) + (yM - y) * (nextY - y) > 0;
  const near = ([x, y]) => Math.hypot(x - xM, y - yM) < 0.5;
  let first = 0;
  while (route[first + 1] && near(route[first]) && passed(route[first], route[first + 1])) first++;
  return route.slice(first);
}
