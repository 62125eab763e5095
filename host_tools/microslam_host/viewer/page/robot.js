// The upper canvas: the robot, which glides from pose to pose, and where else it might be.

import { turned } from "./camera.js";
import { drawEllipse, drawParticle } from "./cloud.js";
import { drawDoubts, drawHypotheses } from "./doubt.js";
import { pathWidth } from "./ground.js";
import { disc, stroke } from "./pen.js";
import { colour } from "./theme.js";

const GLIDE_MS = 35; // bridges the gap between poses, which come 5 to 10 times a second
const JUMP_M = 1;
const NO_POSE = 1; // of `pose.lost`

/** Where the robot is drawn: x, y and heading, moving smoothly to the latest pose. */
export class Marker {
  place = null;

  /** Returns whether it moved. */
  glide(elapsedMs, goal) {
    const before = this.place;
    if (!goal || !before || Math.hypot(goal[0] - before[0], goal[1] - before[1]) > JUMP_M) {
      this.place = goal ?? null;
      return this.place !== before;
    }
    const gap = goal.map((value, i) => value - before[i]);
    gap[2] = Math.atan2(Math.sin(gap[2]), Math.cos(gap[2]));
    if (Math.hypot(...gap) < 0.001) return false;
    const share = 1 - Math.exp(-elapsedMs / GLIDE_MS);
    this.place = before.map((value, i) => value + gap[i] * share);
    return true;
  }
}

export function drawLive(pen, camera, world, place, shows) {
  if (!world.pose || !place) return;
  const radius = Math.max(11, ((world.robot?.track_mm ?? 0) * 0.75 * camera.scale) / 1000);
  const { lost, odometry } = world.pose;
  if (shows.odometry) drawGhost(pen, camera, odometry, radius * 0.75);
  if (shows.path && lost !== NO_POSE) joinPath(pen, camera, world.path, place);
  drawDoubts(pen, camera, world.doubts ?? []);
  drawBody(pen, camera, place, radius, lost);
  if (shows.particles && world.particles) drawBelief(pen, camera, world, place, radius);
}

function drawBelief(pen, camera, { belief, particles, rivals: hypotheses }, place, radius) {
  const moved = movedOn(belief?.place, place);
  if (belief) drawEllipse(pen, camera.toScreen(place[0], place[1]), belief.covariance, camera);
  const others = (hypotheses ?? []).map((other) => ({ ...other, place: moved(other.place) }));
  drawHypotheses(pen, camera, others, place, radius * 0.8);
  // Without a belief, a grid filter's particles are mere copies of its hypotheses.
  if (belief || !hypotheses) {
    drawParticles(pen, camera, { ...particles, poses: particles.poses.map(moved) }, radius);
  }
}

/** Gives a pose of the last update the step that the robot has made since. */
function movedOn(then, now) {
  if (!then || Math.hypot(now[0] - then[0], now[1] - then[1]) > JUMP_M) return (pose) => pose;
  return ([xM, yM, heading]) => {
    const [dx, dy] = turned(now[0] - then[0], now[1] - then[1], heading - then[2]);
    return [xM + dx, yM + dy, heading + now[2] - then[2]];
  };
}

/** The path comes less often than the pose. */
function joinPath(pen, camera, stretches, [xM, yM]) {
  const end = stretches.get(`path/${stretches.size - 1}`)?.slice(-2).map((mm) => mm / 1000);
  if (!end || Math.hypot(end[0] - xM, end[1] - yM) > JUMP_M) return;
  pen.beginPath();
  pen.moveTo(...camera.toScreen(...end));
  pen.lineTo(...camera.toScreen(xM, yM));
  stroke(pen, colour("path"), pathWidth(camera));
}

function drawBody(pen, camera, place, radius, lost) {
  const tone = lost ? "warning" : "accent";
  atPose(pen, camera, place, radius, () => {
    disc(pen, 0, 0, 1.55, colour(tone, 0.2));
    disc(pen, 0, 0, 1.05, "#fff");
    disc(pen, 0, 0, 0.85, colour(tone));
    arrowhead(pen, "#fff");
    if (!lost) return;
    pen.setLineDash([0.3, 0.48]);
    disc(pen, 0, 0, 2.1, "transparent");
    stroke(pen, colour(tone), 0.16);
  });
}

function drawGhost(pen, camera, place, radius) {
  atPose(pen, camera, place, radius, () => {
    disc(pen, 0, 0, 1, colour("halo", 0.7));
    stroke(pen, colour("odometry"), 0.18);
    arrowhead(pen, colour("odometry"));
  });
}

/** While they would be one blot, only the panel shows them. */
function drawParticles(pen, camera, particles, robotRadius) {
  const points = particles.poses.map(([xM, yM]) => camera.toScreen(xM, yM));
  const [x, y] = points[particles.best];
  if (points.every((point) => Math.hypot(point[0] - x, point[1] - y) < 3)) return;
  points.forEach((point, i) => drawParticle(pen, particles, i, point, robotRadius > 20 ? 4 : 2.5));
}

function atPose(pen, camera, [xM, yM, heading], radius, draw) {
  pen.save();
  pen.translate(...camera.toScreen(xM, yM));
  pen.rotate(-heading - camera.turn);
  pen.scale(radius, radius);
  draw();
  pen.restore();
}

function arrowhead(pen, style) {
  pen.beginPath();
  for (const corner of [[0.62, 0], [-0.4, 0.43], [-0.18, 0], [-0.4, -0.43]]) pen.lineTo(...corner);
  pen.fillStyle = style;
  pen.fill();
}
