
// Painting a scene on a canvas.

/** Painting pauses after this many shapes, so that a large graph never holds up a frame. */
const SHAPES_PER_FRAME = 3000;

/** Lines get captions while no more than this many are in sight, and arrows up to ten times as many. */
const FEW_LINES = 150;

/** With more than this many dots in sight, only the largest get captions. */
const MANY_DOTS = 400;

/**
 * @param {Dot} dot
 * @param {View} view
 * @returns {Point}
 */
const onScreen = (dot, view) => ({ x: dot.x * view.scale + view.x, y: dot.y * view.scale + view.y });

/**
 * Close up, dots grow more slowly than the room between them, which leaves that to the captions.
 * @param {Dot} dot
 * @param {View} view
 */
function radiusOnScreen(dot, view) {
  if (dot.inside) return dot.radius * Math.min(1.5 * view.scale, 1);
  return Math.max(dot.radius * Math.min(view.scale, 0.6 * view.scale ** 0.35), dot.radius / 7);
}

class Painter {
  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {View} view
   * @param {number} width
   * @param {number} height
   */
  constructor(pen, view, width, height) {
    const style = getComputedStyle(document.body);
    this.pen = pen;
    this.view = view;
    this.width = width;
    this.height = height;
    this.family = style.fontFamily;
    this.ink = style.color;
    this.paper = style.backgroundColor;
    this.faint = style.getPropertyValue("--faint");
    /** @type {Set<number>} the squares of the screen that text has taken */
    this.taken = new Set();
    this.shapes = 0;
    this.leastRadius = 0;
  }

  /**
   * Yields whenever a frame's share of the work is done.
   * @param {Scene} scene
   */
  *paint(scene) {
    const dots = scene.dots.filter((dot) => this.mayShow(dot, dot));
    const inSight = new Set(dots);
    const lines = scene.lines.filter((line) => this.mayShow(line.start, line.end));
    /** @param {Line} line */
    const isWhole = (line) => lines.length <= FEW_LINES || (inSight.has(line.start) && inSight.has(line.end));
    const whole = lines.filter(isWhole);
    this.leastRadius = dots.length > MANY_DOTS ? 0 : 3.5;
    yield* this.lines(lines.filter((line) => !isWhole(line)), this.opacityOf(lines), false);
    yield* this.lines(whole, this.opacityOf(whole), whole.length <= 10 * FEW_LINES);
    this.pen.globalAlpha = 1;
    for (let i = dots.length - 1; i >= 0; i--) {
      this.dot(dots[i], dots[i] === scene.selected);
      if (++this.shapes % SHAPES_PER_FRAME === 0) yield;
    }
    this.captions(dots, scene.isModel);
    if (whole.length <= FEW_LINES) whole.forEach((line) => this.lineCaption(line));
  }

  /**
   * @param {Line[]} lines
   * @param {number} opacity
   * @param {boolean} withArrows
   */
  *lines(lines, opacity, withArrows) {
    this.pen.globalAlpha = opacity;
    this.pen.lineWidth = withArrows && lines.length <= FEW_LINES ? 1.5 : 1 / devicePixelRatio; // The thinnest are by far the fastest.
    for (const line of lines) {
      this.line(line, withArrows);
      if (++this.shapes % SHAPES_PER_FRAME === 0) yield;
    }
  }

  /** @param {Dot} dot */
  radius(dot) {
    return Math.max(radiusOnScreen(dot, this.view), this.leastRadius);
  }

  /**
   * The more of the screen the lines would cover, the fainter they are, so that the dots stand out.
   * @param {Line[]} lines
   */
  opacityOf(lines) {
    let length = 0;
    for (const { start, end } of lines) length += Math.min(Math.hypot(end.x - start.x, end.y - start.y) * this.view.scale, this.width / 2);
    const covered = length / devicePixelRatio / (this.width * this.height);
    return Math.min(Math.max(0.12 / covered ** 0.7, 0.04), 0.85);
  }

  /**
   * Tells whether the box around two dots reaches into the screen.
   * @param {Dot} a
   * @param {Dot} b
   */
  mayShow(a, b) {
    const margin = 80;
    const p = onScreen(a, this.view);
    const q = onScreen(b, this.view);
    return Math.max(p.x, q.x) > -margin && Math.min(p.x, q.x) < this.width + margin &&
      Math.max(p.y, q.y) > -margin && Math.min(p.y, q.y) < this.height + margin;
  }

  /**
   * @param {Line} line
   * @returns {[Point, Point, Point, Point]} a Bézier curve from the rim of one dot to that of the other
   */
  curve(line) {
    const p = onScreen(line.start, this.view);
    const q = onScreen(line.end, this.view);
    const startRadius = this.radius(line.start);
    const endRadius = this.radius(line.end);
    /** @type {(from: Point, angle: number, length: number) => Point} */
    const step = (from, angle, length) => ({ x: from.x + Math.cos(angle) * length, y: from.y + Math.sin(angle) * length });
    const isLoop = line.start === line.end;
    const direction = Math.atan2(q.y - p.y, q.x - p.x);
    const turn = Math.atan(line.bend * 0.5);
    const out = isLoop ? -Math.PI / 2 - 0.5 : direction + turn;
    const back = isLoop ? -Math.PI / 2 + 0.5 : direction + Math.PI - turn;
    const reach = isLoop ? startRadius * (0.7 + line.bend) : (Math.hypot(q.x - p.x, q.y - p.y) - startRadius - endRadius) / 3;
    const from = step(p, out, startRadius);
    const to = step(q, back, endRadius + 1);
    return [from, step(from, out, reach), step(to, back, reach), to];
  }

  /**
   * @param {Line} line
   * @param {boolean} withArrow
   */
  line(line, withArrow) {
    const { pen } = this;
    const [from, first, second, to] = this.curve(line);
    pen.strokeStyle = line.start.labels[0].color;
    pen.beginPath();
    pen.moveTo(from.x, from.y);
    if (line.bend === 0) pen.lineTo(to.x, to.y);
    else pen.bezierCurveTo(first.x, first.y, second.x, second.y, to.x, to.y);
    pen.stroke();
    const size = Math.min(this.radius(line.end) + 1, 10);
    if (!withArrow || size < 5) return;
    const angle = Math.atan2(second.y - to.y, second.x - to.x);
    pen.fillStyle = pen.strokeStyle;
    pen.beginPath();
    pen.moveTo(to.x, to.y);
    for (const wing of [angle - 0.4, angle + 0.4]) pen.lineTo(to.x + Math.cos(wing) * size, to.y + Math.sin(wing) * size);
    pen.fill();
  }

  /**
   * @param {Dot} dot
   * @param {boolean} isSelected
   */
  dot(dot, isSelected) {
    const { pen } = this;
    const { x, y } = onScreen(dot, this.view);
    const radius = this.radius(dot);
    pen.fillStyle = dot.labels[0].color;
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
    if (radius > 2.5 || isSelected) {
      pen.strokeStyle = isSelected ? this.ink : "#00000038";
      pen.lineWidth = isSelected ? 2.5 : 1;
      pen.stroke();
    }
    if (dot.inside && radius > 14) {
      this.font(13, 600);
      pen.fillStyle = "#1c2430";
      pen.fillText(dot.inside, x, y + 1);
    }
  }

  /**
   * Captions the dots in their order, each where there is still room. Where there are many, small ones get none.
   * @param {Dot[]} dots
   * @param {boolean} large
   */
  captions(dots, large) {
    const crowded = dots.length > MANY_DOTS;
    this.font(large ? 14 : 12, large ? 600 : 400);
    const named = crowded ? dots.slice(0, 20 + 20000 / dots.length) : dots;
    for (const dot of named) {
      const side = 2 * this.radius(dot);
      if (side > 6) this.squaresOf(onScreen(dot, this.view), side, side).forEach((square) => this.taken.add(square));
    }
    for (const dot of named) {
      const text = clipped(dot.caption);
      const width = this.pen.measureText(text).width;
      const { x, y } = onScreen(dot, this.view);
      const clear = this.radius(dot) + 10;
      const places = (crowded ? SIDES.slice(0, 2) : [...freestSides(dot), ...CORNERS])
        .map((side) => ({ x: x + side.x * (clear - 3 + width / 2), y: y + side.y * clear }));
      const place = places.find((middle) => this.claim(middle, width + 2, 10));
      if (place) this.write(text, place, this.ink);
    }
  }

  /** @param {Line} line */
  lineCaption(line) {
    const { pen } = this;
    const [from, first, second, to] = this.curve(line);
    const text = clipped(line.type.name);
    this.font(10, 400);
    const width = pen.measureText(text).width;
    const middle = { x: (from.x + 3 * first.x + 3 * second.x + to.x) / 8, y: (from.y + 3 * first.y + 3 * second.y + to.y) / 8 };
    const angle = line.start === line.end ? 0 : Math.atan((to.y - from.y) / (to.x - from.x));
    const fits = line.start === line.end || Math.hypot(to.x - from.x, to.y - from.y) > width + 8;
    if (!fits || !this.claim(middle, width * Math.cos(angle), width * Math.abs(Math.sin(angle)))) return;
    pen.save();
    pen.translate(middle.x, middle.y);
    pen.rotate(angle);
    this.write(text, { x: 0, y: 0 }, this.faint);
    pen.restore();
  }

  /**
   * Takes a box of the screen, if it is free.
   * @param {Point} middle
   * @param {number} width
   * @param {number} height
   */
  claim(middle, width, height) {
    if (middle.x < width / 2 || middle.x > this.width - width / 2) return false;
    const squares = this.squaresOf(middle, width, height);
    if (squares.some((square) => this.taken.has(square))) return false;
    squares.forEach((square) => this.taken.add(square));
    return true;
  }

  /**
   * @param {Point} middle
   * @param {number} width
   * @param {number} height
   */
  squaresOf(middle, width, height) {
    const side = 4;
    const squares = [];
    for (let x = Math.floor((middle.x - width / 2) / side); x * side <= middle.x + width / 2; x++) {
      for (let y = Math.floor((middle.y - height / 2) / side); y * side <= middle.y + height / 2; y++) squares.push(x * 4096 + y);
    }
    return squares;
  }

  /**
   * @param {number} size
   * @param {number} weight
   */
  font(size, weight) {
    this.pen.font = `${weight} ${size}px ${this.family}`;
    this.pen.textAlign = "center";
    this.pen.textBaseline = "middle";
  }

  /**
   * Writes with a halo, so that text can be read over lines.
   * @param {string} text
   * @param {Point} middle
   * @param {string} color
   */
  write(text, middle, color) {
    const { pen } = this;
    pen.lineJoin = "round";
    pen.lineWidth = 3.5;
    pen.strokeStyle = this.paper;
    pen.strokeText(text, middle.x, middle.y);
    pen.fillStyle = color;
    pen.fillText(text, middle.x, middle.y);
  }
}

/** Where a caption may stand: below, above, right or left of its dot, or else at a corner. */
const SIDES = [{ x: 0, y: 1 }, { x: 0, y: -1 }, { x: 1, y: 0 }, { x: -1, y: 0 }];
const CORNERS = [{ x: 0.7, y: 1 }, { x: -0.7, y: 1 }, { x: 0.7, y: -1 }, { x: -0.7, y: -1 }];

/**
 * @param {Dot} dot
 * @returns {Point[]} the sides, those first that no line leaves by
 */
function freestSides(dot) {
  if (dot.lines.length > 12) return SIDES;
  /** @param {Point} side */
  const isCrossed = (side) => dot.lines.some((line) => {
    const other = otherEnd(line, dot);
    const angle = other === dot ? -Math.PI / 2 : Math.atan2(other.y - dot.y, other.x - dot.x);
    return Math.cos(angle) * side.x + Math.sin(angle) * side.y > (side.x === 0 ? 0.4 : 0.9);
  });
  return [...SIDES.filter((side) => !isCrossed(side)), ...SIDES.filter(isCrossed)];
}

/** @param {string} text */
function clipped(text) {
  const letters = [...text];
  return letters.length > 30 ? letters.slice(0, 28).join("") + "…" : text;
}
