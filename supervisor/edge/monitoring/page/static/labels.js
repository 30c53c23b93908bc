// Places a chart's texts so that none covers another or leaves the picture.
import { svg } from "./dom.js";

const ruler = document.createElement("canvas").getContext("2d");
const ABOVE = 0.95; // of the baseline, in ems
const BELOW = 0.25;

export class Labels {
  #boxes = [];
  nodes = [];

  constructor(width, height, em) {
    Object.assign(this, { width, height, em });
  }

  measure(kind, words) {
    ruler.font = `${kind.startsWith("label") ? 600 : 400} ${this.em}px system-ui, sans-serif`;
    return ruler.measureText(words).width;
  }

  /** At the first of `places` that is free, each being [x, y, anchor]. Without one it is left out. */
  add(kind, words, ...places) {
    const size = this.measure(kind, words);
    for (const [x, y, anchor = "start"] of places) {
      const left = x - size * { start: 0, middle: 0.5, end: 1 }[anchor];
      const box = { left, right: left + size, top: y - ABOVE * this.em, bottom: y + BELOW * this.em };
      if (!this.#isFree(box)) continue;
      this.#boxes.push(box);
      this.nodes.push(svg(`text.${kind}`, { x, y, "text-anchor": anchor }, words));
      return;
    }
  }

  #isFree({ left, right, top, bottom }) {
    const gap = 0.3 * this.em;
    const inside = left >= 0 && right <= this.width && top >= 0 && bottom <= this.height;
    const clear = (other) => left >= other.right + gap || right <= other.left - gap || top >= other.bottom || bottom <= other.top;
    return inside && this.#boxes.every(clear);
  }
}
