// Labels inside a chart, placed once it is drawn and again after each zoom. One that finds no room is left out.

import { LEADING, markup, widest } from "./text.js";

export const LABEL_SIZE = 11;
const PAD = 2;
const NEAR = [0];
const FAR = [14, 32, 56, 90, 130, 180];
const SIDES = [
  [-1, -1],
  [0, -1],
  [1, -1],
  [1, 0],
  [-1, 0],
  [0, 1],
  [1, 1],
  [-1, 1],
];

// A box is its middle and its size, in px from the top left of the axes.
const touches = (a, b) => Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;
const sizeOf = (lines) => ({
  width: widest(lines, LABEL_SIZE) + 2 * PAD + 2,
  height: lines.length * LEADING * LABEL_SIZE + 2 * PAD + 2,
});

export class Labels {
  annotations = [];
  #taken = [];
  #marks = [];

  /** `across` and `down` are the axes' ranges. */
  constructor({ width, height }, across, down) {
    Object.assign(this, { width, height, across, down });
  }

  pixel(x, y) {
    const share = (value, [from, to]) => (value - from) / (to - from);
    return { x: this.width * share(x, this.across), y: this.height * (1 - share(y, this.down)) };
  }

  /** Labels keep off this point where they can, the more so the greater its `weight`. */
  spare(x, y, size, weight = 1) {
    this.#marks.push({ ...this.pixel(x, y), width: size, height: size, weight });
  }

  /** Next to a point, `gap` px from it. If `isLed`, it stands further off, on a line. Tells whether it found room. */
  beside(x, y, lines, { gap = 8, isLed = false, colour } = {}) {
    const [point, size] = [this.pixel(x, y), sizeOf(lines)];
    if (!this.#holds({ ...point, width: 0, height: 0 })) return false;
    const within = (middle, own, whole) => Math.min(Math.max(middle, own / 2), whole - own / 2);
    const boxes = (isLed ? FAR : NEAR).flatMap((further) =>
      SIDES.map(([right, below]) => {
        const reach = (gap + further) * (right && below ? 0.75 : 1);
        const box = {
          ...size,
          x: within(point.x + right * (reach + size.width / 2), size.width, this.width),
          y: within(point.y + below * (reach + size.height / 2), size.height, this.height),
        };
        return { ...box, cost: this.#marks.reduce((all, mark) => all + touches(box, mark) * mark.weight, further / 12) };
      }),
    );
    const own = { ...point, width: gap, height: gap };
    const [box] = boxes.filter((each) => this.#isFree(each) && !touches(each, own)).sort((a, b) => a.cost - b.cost);
    if (!box) return false;
    const [dx, dy] = [box.x - point.x, box.y - point.y];
    const led = { showarrow: true, ax: dx, ay: dy, arrowhead: 0, arrowwidth: 1, arrowcolor: colour, bordercolor: colour };
    const look = isLed ? { ...led, bgcolor: "#fffffff0" } : { xshift: dx, yshift: -dy, bgcolor: "#ffffffc0" };
    return this.#add(box, lines, { x, y, ...look });
  }

  /** At the foot of the chart, over `x`. */
  atFoot(x, lines, isUpright) {
    const size = sizeOf(lines);
    const [width, height] = isUpright ? [size.height - 2 * PAD - 2, size.width] : [size.width, size.height];
    const box = { x: this.pixel(x, 0).x, y: this.height - 2 - height / 2, width, height };
    const place = { x, yref: "paper", y: 0, yshift: 2 + height / 2, textangle: isUpright ? -90 : 0 };
    return this.#isFree(box) && this.#add(box, lines, place);
  }

  #holds({ x, y, width, height }) {
    return Math.min(x - width / 2, y - height / 2, this.width - x - width / 2, this.height - y - height / 2) > -0.01;
  }

  #isFree(box) {
    return this.#holds(box) && !this.#taken.some((other) => touches(box, other));
  }

  #add(box, lines, look) {
    this.#taken.push(box);
    const centred = { xanchor: "center", yanchor: "middle", showarrow: false, borderpad: PAD - 1 };
    this.annotations.push({ text: markup(lines), font: { size: LABEL_SIZE }, ...centred, ...look });
    return true;
  }
}
