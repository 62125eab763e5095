// Drawing on a canvas.

export const SIGMAS_95 = 2.448; // An ellipse this wide holds 95 % of a two-dimensional normal.

/** The canvas's context in CSS pixels, cleared. One with a `background` is quicker to show. */
export function clearedPen(canvas, width, height, background) {
  const [columns, rows] = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== columns || canvas.height !== rows) {
    Object.assign(canvas, { width: columns, height: rows });
  }
  const pen = canvas.getContext("2d", { alpha: !background });
  pen.resetTransform();
  pen.clearRect(0, 0, columns, rows);
  if (background) {
    pen.fillStyle = background;
    pen.fillRect(0, 0, columns, rows);
  }
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineCap = pen.lineJoin = "round";
  return pen;
}

export function stroke(pen, style, width) {
  pen.strokeStyle = style;
  pen.lineWidth = width;
  pen.stroke();
}

/** Fills the 95 % ellipse of a covariance, at `scale` pixels to a metre. */
export function ellipse(pen, x, y, [xx, xy, yy], { scale, turn }, style) {
  const [mean, spread] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  const radius = (variance) => SIGMAS_95 * Math.sqrt(Math.max(0, variance)) * scale;
  const tilt = -Math.atan2(2 * xy, xx - yy) / 2 - turn;
  pen.beginPath();
  pen.ellipse(x, y, radius(mean + spread), radius(mean - spread), tilt, 0, 2 * Math.PI);
  pen.fillStyle = style;
  pen.fill();
}

export function disc(pen, x, y, radius, style) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = style;
  pen.fill();
}
