
// Moving the stage by mouse, touch and keys.

/**
 * @param {Stage} stage
 * @param {(dot: Dot | null) => void} onClick
 * @param {(dot: Dot | null, point: Point) => void} onHover
 */
function followPointers(stage, onClick, onHover) {
  const { element } = stage;
  /** @type {Map<number, Point>} the pointers that are down */
  const down = new Map();
  let travelled = 0;
  /** @param {MouseEvent} event */
  const pointOf = (event) => ({ x: event.offsetX, y: event.offsetY });

  element.onpointerdown = (event) => {
    if (event.button !== 0) return;
    element.setPointerCapture(event.pointerId);
    down.set(event.pointerId, pointOf(event));
    travelled = down.size > 1 ? Infinity : 0;
  };
  element.onpointermove = (event) => {
    const now = pointOf(event);
    const before = down.get(event.pointerId);
    onHover(before ? null : stage.dotAt(now), now);
    if (!before) return;
    down.set(event.pointerId, now);
    travelled += Math.hypot(now.x - before.x, now.y - before.y);
    stage.move((now.x - before.x) / down.size, (now.y - before.y) / down.size);
    const other = [...down.values()].find((point) => point !== now);
    if (!other) return;
    /** @param {Point} point */
    const span = (point) => Math.max(1, Math.hypot(point.x - other.x, point.y - other.y));
    stage.zoom(span(now) / span(before), { x: (now.x + other.x) / 2, y: (now.y + other.y) / 2 });
  };
  element.onpointerup = (event) => {
    if (down.delete(event.pointerId) && travelled < 6) onClick(stage.dotAt(pointOf(event)));
  };
  element.onpointercancel = (event) => down.delete(event.pointerId);
  element.onpointerleave = (event) => onHover(null, pointOf(event));
  element.addEventListener("wheel", (event) => {
    event.preventDefault();
    // A pinch on a touchpad comes as small turns of the wheel with Ctrl.
    const pixels = event.deltaY * (event.deltaMode === 0 ? 1 : 30) * (event.ctrlKey ? 4 : 1);
    onHover(null, pointOf(event));
    stage.zoom(2 ** (-Math.min(Math.max(pixels, -300), 300) / 300), pointOf(event));
  }, { passive: false });
}

/** @param {Stage} stage */
function followKeys(stage) {
  const actions = new Map([
    ["ArrowLeft", () => stage.move(80, 0)], ["ArrowRight", () => stage.move(-80, 0)],
    ["ArrowUp", () => stage.move(0, 80)], ["ArrowDown", () => stage.move(0, -80)],
    ["+", () => stage.zoom(1.5)], ["=", () => stage.zoom(1.5)], ["-", () => stage.zoom(1 / 1.5)], ["0", () => stage.fit()],
  ]);
  stage.element.onkeydown = (event) => {
    if (!event.ctrlKey && !event.metaKey && !event.altKey) actions.get(event.key)?.();
  };
}
