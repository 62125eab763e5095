// Drawing on a canvas.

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

export function disc(pen, x, y, radius, style) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = style;
  pen.fill();
}
