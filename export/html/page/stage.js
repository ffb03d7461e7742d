
// The stage: what is in sight, and when it is painted.

/**
 * A canvas with a scene. A picture is painted out of sight, over as many frames as it needs. Until it is ready, the last
 * one is moved and stretched in its place, so the view follows the pointer whatever the size of the graph.
 */
class Layer {
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.draft = document.createElement("canvas");
    /** @type {Scene} */
    this.scene = { dots: [], lines: [], isModel: false };
    /** @type {View | null} that of the picture in sight */
    this.view = null;
    /** @type {{view: View, steps: Generator} | null} */
    this.painting = null;
    this.stale = true;
  }

  /** @param {Scene} scene */
  show(scene) {
    this.scene = scene;
    this.painting = null;
    this.stale = true;
  }

  /**
   * Does a frame's work, and tells whether there is more.
   * @param {View} view
   */
  advance(view) {
    if (!this.painting && (this.stale || this.view !== view)) this.begin(view);
    if (this.painting?.steps.next().done) this.finish(this.painting.view);
    if (this.view) {
      const stretch = view.scale / this.view.scale;
      this.canvas.style.transform = `translate(${view.x - this.view.x * stretch}px, ${view.y - this.view.y * stretch}px) scale(${stretch})`;
    }
    return this.painting !== null || this.view !== view;
  }

  /** @param {View} view */
  begin(view) {
    const { clientWidth, clientHeight } = this.canvas;
    this.draft.width = Math.max(1, clientWidth * devicePixelRatio);
    this.draft.height = Math.max(1, clientHeight * devicePixelRatio);
    const pen = penOf(this.draft);
    pen.scale(devicePixelRatio, devicePixelRatio);
    this.painting = { view, steps: new Painter(pen, view, clientWidth, clientHeight).paint(this.scene) };
    this.stale = false;
  }

  /** @param {View} view */
  finish(view) {
    this.canvas.width = this.draft.width;
    this.canvas.height = this.draft.height;
    penOf(this.canvas).drawImage(this.draft, 0, 0);
    this.view = view;
    this.painting = null;
  }
}

/** @param {HTMLCanvasElement} canvas */
const penOf = (canvas) => /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));

/** Two layers with one view: the whole scene, and above it what is chosen. */
class Stage {
  /** @param {HTMLElement} element */
  constructor(element) {
    this.element = element;
    const canvases = element.querySelectorAll("canvas");
    this.whole = new Layer(canvases[0]);
    this.chosen = new Layer(canvases[1]);
    /** @type {View} It is replaced, never changed. */
    this.view = { x: 0, y: 0, scale: 1 };
    /** The scale at which the whole scene fits. */
    this.fittingScale = 1;
    this.busy = false;
    let size = element.getBoundingClientRect();
    new ResizeObserver(() => {
      const before = size;
      size = element.getBoundingClientRect();
      if (before.width === 0) this.fit();
      else this.move((size.width - before.width) / 2, (size.height - before.height) / 2);
    }).observe(element);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.move(0, 0));
  }

  /** @param {Scene} scene */
  show(scene) {
    this.whole.show(scene);
    this.look(this.view);
  }

  /** @param {Scene | null} scene what stands out, while the rest fades */
  choose(scene) {
    this.chosen.show(scene ?? { dots: [], lines: [], isModel: false });
    this.element.classList.toggle("choosing", scene !== null);
    this.look(this.view);
  }

  /** @param {View} view */
  look(view) {
    this.view = view;
    if (this.busy) return;
    this.busy = true;
    const frame = () => {
      this.busy = [this.chosen, this.whole].map((layer) => layer.advance(this.view)).includes(true);
      this.element.ariaBusy = String(this.busy);
      if (this.busy) requestAnimationFrame(frame);
    };
    this.element.ariaBusy = "true";
    requestAnimationFrame(frame);
  }

  /**
   * @param {number} right
   * @param {number} down
   */
  move(right, down) {
    this.look({ ...this.view, x: this.view.x + right, y: this.view.y + down });
  }

  /**
   * @param {number} factor
   * @param {Point} fixed the point of the screen that stays where it is
   */
  zoom(factor, fixed = { x: this.element.clientWidth / 2, y: this.element.clientHeight / 2 }) {
    const { x, y, scale } = this.view;
    const next = Math.min(Math.max(scale * factor, this.fittingScale / 4), 2000);
    this.look({ x: fixed.x - ((fixed.x - x) * next) / scale, y: fixed.y - ((fixed.y - y) * next) / scale, scale: next });
  }

  fit() {
    this.frame(this.whole.scene.dots, this.element.clientWidth, this.element.clientHeight);
    this.fittingScale = this.view.scale;
  }

  /**
   * Brings some dots into sight, in a box at the stage's top left.
   * @param {Dot[]} dots
   * @param {number} width
   * @param {number} height
   */
  frame(dots, width, height) {
    if (dots.length === 0) return;
    let [left, right, top, bottom] = [Infinity, -Infinity, Infinity, -Infinity];
    for (const { x, y, radius } of dots) {
      left = Math.min(left, x - radius);
      right = Math.max(right, x + radius);
      top = Math.min(top, y - radius);
      bottom = Math.max(bottom, y + radius);
    }
    /** @param {number} length less a margin for captions and buttons */
    const inner = (length) => Math.max(length - 130, 0.75 * length, 1);
    const scale = Math.min(inner(width) / (right - left), inner(height) / (bottom - top), 2.5);
    this.look({ x: (width - (left + right) * scale) / 2, y: (height - (top + bottom) * scale) / 2, scale });
  }

  /**
   * @param {Point} point on the screen
   * @returns {Dot | null} the nearest within reach, of the chosen ones if there is one
   */
  dotAt(point) {
    for (const layer of [this.chosen, this.whole]) {
      let nearest = null;
      let least = 5;
      for (const dot of layer.scene.dots) {
        const { x, y } = onScreen(dot, this.view);
        if (Math.abs(x - point.x) > 400) continue;
        const distance = Math.hypot(x - point.x, y - point.y) - radiusOnScreen(dot, this.view);
        if (distance < least) [nearest, least] = [dot, distance];
      }
      if (nearest) return nearest;
    }
    return null;
  }
}
