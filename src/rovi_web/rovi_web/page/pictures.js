// The pictures. Each says whether it is live, still or old, by this page's own clock.

import { create, setAttribute, setText } from "./elements.js";

export class Pictures {
  #parent;
  #figures = [];

  constructor(parent) {
    this.#parent = parent;
  }

  /** Whether every picture is there, and is either still or live. */
  get areSound() {
    return this.#figures.length > 0 && this.#figures.every((figure) => figure.isSound);
  }

  setCount(count) {
    for (const figure of this.#figures.splice(count)) figure.element.remove();
  }

  async show(header, jpeg) {
    const bitmap = jpeg.size ? await createImageBitmap(jpeg).catch(() => null) : null;
    while (this.#figures.length <= header.index) {
      this.#figures.push(new Figure());
      this.#parent.append(this.#figures.at(-1).element);
    }
    this.#figures[header.index].show(header, bitmap);
  }

  /** `box` marks the object that is about to be chosen. */
  refresh(box) {
    this.#figures.forEach((figure, index) => figure.refresh(index === 0 ? box : []));
  }
}

class Figure {
  #canvas = create("canvas");
  #warning = create("p");
  #age = create("b");
  #caption = create("span");
  #header = { problem: "", caption: "" };
  #bitmap = null;
  #box = [];

  constructor() {
    const caption = create("figcaption", {}, this.#age, " ", this.#caption);
    this.element = create("figure", {}, this.#canvas, this.#warning, caption);
    this.#canvas.setAttribute("aria-hidden", true);
  }

  get isSound() {
    return this.#bitmap !== null && !this.#isOld;
  }

  get #isOld() {
    const { live, as_of_ms, stale_after_ms } = this.#header;
    return live && performance.now() > as_of_ms + stale_after_ms;
  }

  show(header, bitmap) {
    this.#bitmap?.close();
    this.#header = header;
    this.#bitmap = bitmap;
    this.#paint();
    this.refresh(this.#box);
  }

  refresh(box) {
    if (String(box) !== String(this.#box)) {
      this.#box = box;
      this.#paint();
    }
    const { live, as_of_ms, caption, problem } = this.#header;
    const age = !this.#bitmap ? "none" : this.#isOld ? "old" : live ? "live" : "still";
    const seconds = Math.round((performance.now() - as_of_ms) / 1000);
    setAttribute(this.element, "data-age", age);
    setText(this.#age, { none: "", old: "NOT LIVE", live: "LIVE", still: "STILL" }[age]);
    setText(this.#caption, caption);
    setText(this.#warning, age === "old" ? `Not live: this picture is ${seconds} s old` : problem);
  }

  #paint() {
    const [canvas, bitmap] = [this.#canvas, this.#bitmap];
    const { width, height } = bitmap ?? { width: 1, height: 1 };
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = canvas.getContext("2d");
    if (!bitmap) return context.clearRect(0, 0, width, height);
    context.drawImage(bitmap, 0, 0);
    if (this.#box.length === 4) {
      const margin = width / 100;
      const [left, top, across, down] = this.#box.map((px) => (px * width) / this.#header.source_width);
      Object.assign(context, { strokeStyle: "#ffe34d", lineWidth: margin });
      context.strokeRect(left - margin, top - margin, across + 2 * margin, down + 2 * margin);
    }
  }
}
