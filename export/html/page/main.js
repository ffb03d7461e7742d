
// The page: its state, and the controls that change it.

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {PageData} */
const data = JSON.parse(byId("data").textContent ?? "");
const scenes = { graph: graphScene(data), model: modelScene(data) };
const stage = new Stage(byId("stage"));
const searchBox = /** @type {HTMLInputElement} */ (byId("search"));

/** @type {{scene: Scene, hidden: Set<Token>, selected: Dot | null, found: Dot[] | null}} */
const state = { scene: scenes.graph, hidden: new Set(), selected: null, found: null };

/** @param {Scene} scene */
function showScene(scene) {
  state.scene = scene;
  state.selected = null;
  byId("show-graph").ariaPressed = String(!scene.isModel);
  byId("show-model").ariaPressed = String(scene.isModel);
  applyFilters();
  stage.fit();
}

function applyFilters() {
  stage.show(filtered(state.scene, state.hidden));
  const { selected } = state;
  runSearch();
  select(selected && stage.whole.scene.dots.includes(selected) ? selected : null);
}

/** Lists what the search finds. That includes hidden nodes: a search that passed over them would mislead. */
function runSearch() {
  state.found = searchBox.value.trim() ? search(state.scene, searchBox.value) : null;
  const list = state.found ? [
    make("h2", {}, `${counted(state.found.length, state.scene.isModel ? "label" : "node")} found`),
    ...firstOf(state.found, 50, (dot) => [dotRow(dot, visit)]),
  ] : [];
  byId("results").replaceChildren(...list);
}

/**
 * Makes a dot and its neighbours stand out, or with null, whatever the search has found.
 * @param {Dot | null} dot
 */
function select(dot) {
  const details = byId("details");
  state.selected = dot;
  details.hidden = dot === null;
  if (!dot) {
    stage.choose(state.found && { ...state.scene, dots: state.found, lines: [] });
    return;
  }
  const close = make("button", { className: "close", ariaLabel: "Close", onclick: () => select(null) }, "×");
  details.replaceChildren(close, ...describe(dot, state.scene.isModel, visit));
  details.scrollTop = 0;
  stage.choose(around(stage.whole.scene, dot));
}

/**
 * Selects a dot, and brings it and its neighbours into the part of the stage that the details leave free.
 * @param {Dot} dot
 */
function visit(dot) {
  select(dot);
  const { offsetLeft, offsetTop } = byId("details");
  const { clientWidth, clientHeight } = stage.element;
  const isBeside = offsetLeft > 100;
  stage.frame(stage.chosen.scene.dots, isBeside ? offsetLeft : clientWidth, isBeside ? clientHeight : offsetTop);
}

/**
 * @param {Dot | null} dot
 * @param {Point} point
 */
function hover(dot, point) {
  const tip = byId("tip");
  stage.element.classList.toggle("pointing", dot !== null);
  tip.hidden = dot === null;
  if (!dot) return;
  tip.replaceChildren(make("bdi", {}, dot.caption), " ", make("small", {}, dot.labels.map(nameOf).join(", ")));
  tip.style.left = `${Math.min(point.x + 14, stage.element.clientWidth - tip.offsetWidth)}px`;
  tip.style.top = `${point.y + 14}px`;
}

/**
 * @param {"labels" | "types"} id
 * @param {Token[]} tokens
 */
function fillLegend(id, tokens) {
  const boxes = tokens.map(() => make("input", { type: "checkbox", checked: true, onchange: readBoxes }));
  function readBoxes() {
    tokens.forEach((token, i) => (boxes[i].checked ? state.hidden.delete(token) : state.hidden.add(token)));
    applyFilters();
  }
  tokens.forEach((token, i) => {
    byId(id).append(row("label", boxes[i], token.color || "var(--faint)", nameOf(token), withCommas(token.count)));
  });
  byId(`all-${id}`).onclick = () => {
    const checked = boxes.some((box) => !box.checked);
    for (const box of boxes) box.checked = checked;
    readBoxes();
  };
}

byId("counts").append(`${counted(data.nodeCount, "node")} · ${counted(data.relationshipCount, "relationship")}`);
if (data.nodes.length < data.nodeCount || data.relationships.length < data.relationshipCount) {
  byId("sample").hidden = false;
  byId("sample").append(`The picture and the search have a connected sample of ${counted(data.nodes.length, "node")} and ` +
    `${counted(data.relationships.length, "relationship")}. The model and the counts are those of the whole graph.`);
}
fillLegend("labels", data.labels);
fillLegend("types", data.types);
followPointers(stage, select, hover);
followKeys(stage);
byId("show-graph").onclick = () => showScene(scenes.graph);
byId("show-model").onclick = () => showScene(scenes.model);
byId("zoom-in").onclick = () => stage.zoom(1.5);
byId("zoom-out").onclick = () => stage.zoom(1 / 1.5);
byId("fit").onclick = () => stage.fit();
searchBox.oninput = () => {
  runSearch();
  select(null);
};
searchBox.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && state.found?.length) visit(state.found[0]);
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") select(null);
  if (event.key === "/" && event.target !== searchBox) {
    event.preventDefault();
    searchBox.select();
  }
});
showScene(scenes.graph);
