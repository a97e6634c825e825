// Labels placed so that none overlaps another, by the rules of report/labels.py. Here y points down.

const LABEL_GAP = 4, ECHO = 34, LABEL_HEIGHT = 15.6;

// `labels` are marks as seen. None reaches past `left` or `right`, and they stop once they cover so much `room`.
function placedLabels(labels, zoom, left, right, room) {
  const placed = [];
  const overlap = (a, b) => Math.abs(a.x - b.x) < a.reachX + b.reachX && Math.abs(a.y - b.y) < a.reachY + b.reachY;
  for (const [points, aways, whole, colour, angle, bold] of labels) {
    if (room < 0) break;
    const text = shortened(whole, Math.min(320, right - left - 4), bold);
    const cos = Math.cos((angle * Math.PI) / 180), sin = Math.sin((angle * Math.PI) / 180);
    const halfWidth = textWidth(text, bold) / 2 + 1, halfHeight = LABEL_HEIGHT / 2;
    const reachX = Math.abs(cos) * halfWidth + Math.abs(sin) * halfHeight, reachY = Math.abs(sin) * halfWidth + Math.abs(cos) * halfHeight;
    for (let k = 0; k < points.length; k += 2) {
      const anchor = [zoom * points[k], -zoom * points[k + 1]], length = Math.hypot(aways[k], aways[k + 1]) || 1;
      if (placed.some((own) => own.text === text && Math.hypot(own.anchor[0] - anchor[0], own.anchor[1] - anchor[1]) < ECHO)) break;
      const offset = (away, half) => LABEL_GAP * away + Math.max(-1, Math.min(1, 2 * away)) * half;
      const along = offset((cos * aways[k] + sin * aways[k + 1]) / length, halfWidth);
      const across = offset((cos * aways[k + 1] - sin * aways[k]) / length, halfHeight);
      const x = Math.max(left + reachX, Math.min(right - reachX, anchor[0] + cos * along - sin * across));
      const choice = { x, y: anchor[1] - sin * along - cos * across, reachX, reachY, anchor, text, colour, angle, bold };
      if (!placed.some((own) => overlap(own, choice))) {
        placed.push(choice);
        room -= 4 * reachX * reachY;
        break;
      }
    }
  }
  return placed;
}
