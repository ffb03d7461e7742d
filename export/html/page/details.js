
// Lists and tables. Users' text only ever becomes a text node, never markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} fields
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function make(tag, fields, ...children) {
  const element = Object.assign(document.createElement(tag), fields);
  element.append(...children);
  return element;
}

/**
 * @param {"button" | "label" | "div"} tag
 * @param {HTMLElement} mark
 * @param {string} color
 * @param {string} text
 * @param {string} remark
 */
function row(tag, mark, color, text, remark) {
  mark.style.setProperty("--color", color);
  return make(tag, { className: "row", title: text }, mark, make("bdi", {}, text), make("small", {}, remark));
}

/**
 * @param {Dot} dot
 * @param {(dot: Dot) => void} visit
 * @param {string} remark
 */
function dotRow(dot, visit, remark = nameOf(dot.labels[0])) {
  const button = row("button", make("i", {}), dot.labels[0].color, dot.caption, remark);
  button.onclick = () => visit(dot);
  return button;
}

/**
 * Shows the first items, and a button for more.
 * @template Item
 * @param {Item[]} items
 * @param {number} count
 * @param {(item: Item) => HTMLElement[]} show
 * @returns {HTMLElement[]}
 */
function firstOf(items, count, show) {
  const shown = items.slice(0, count).flatMap(show);
  if (items.length <= count) return shown;
  const more = make("button", { className: "row more" }, `${withCommas(items.length - count)} more…`);
  more.onclick = () => more.replaceWith(...firstOf(items.slice(count), 200, show));
  return [...shown, more];
}

/**
 * @param {string} heading
 * @param {[string, string][]} entries
 */
function table(heading, entries) {
  if (entries.length === 0) return [];
  const cells = entries.flatMap(([name, value]) => [make("dt", {}, name), make("dd", { dir: "auto" }, value)]);
  return [make("h2", {}, heading), make("dl", {}, ...cells)];
}

/**
 * @param {Token} token
 * @returns {[string, string][]} each property with its type, and how many have it unless all do
 */
function propertyTypes(token) {
  return (token.properties ?? []).map(({ name, type, count }) => [name, count < token.count ? `${type}, on ${withCommas(count)}` : type]);
}

/**
 * Describes a node, or a label of the model.
 * @param {Dot} dot
 * @param {boolean} isModel
 * @param {(dot: Dot) => void} visit
 */
function describe(dot, isModel, visit) {
  const [label] = dot.labels;
  const parts = [make("h1", { dir: "auto" }, dot.caption)];
  if (isModel) {
    return [
      ...parts, row("div", make("i", {}), label.color, counted(label.count, "node"), ""),
      ...table("Properties", propertyTypes(label)), ...neighbours(dot, isModel, visit),
      ...(label.rules ? [make("h2", {}, "Indexes and constraints"), ...label.rules.map((rule) => make("p", {}, rule))] : []),
    ];
  }
  const labels = dot.labels.map((each) => row("div", make("i", {}), each.color, nameOf(each), ""));
  return [...parts, ...labels, ...table("Properties", dot.properties), ...neighbours(dot, isModel, visit)];
}

/**
 * Lists a dot's lines by type and direction.
 * @param {Dot} dot
 * @param {boolean} isModel
 * @param {(dot: Dot) => void} visit
 */
function neighbours(dot, isModel, visit) {
  /** @type {Map<string, Line[]>} */
  const groups = new Map();
  for (const line of dot.lines) {
    const heading = `${line.start === dot ? "→" : "←"} ${line.type.name}`;
    const group = groups.get(heading) ?? [];
    group.push(line);
    groups.set(heading, group);
  }
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  for (const lines of groups.values()) lines.sort((a, b) => compare(otherEnd(a, dot).caption, otherEnd(b, dot).caption));
  /** @param {Line} line */
  const show = (line) => {
    const properties = isModel ? propertyTypes(line.type) : line.properties;
    const remarks = [...properties.map(([name, value]) => `${name}: ${value}`), ...(isModel ? line.type.rules ?? [] : [])];
    const button = dotRow(otherEnd(line, dot), visit, isModel ? withCommas(line.count) : undefined);
    return remarks.length > 0 ? [button, make("small", { className: "aside" }, remarks.join(" · "))] : [button];
  };
  const fewestFirst = [...groups].sort(([a, ofA], [b, ofB]) => ofA.length - ofB.length || compare(a.slice(2), b.slice(2)));
  return fewestFirst.flatMap(([heading, lines]) => [
    make("h2", {}, heading, make("span", {}, isModel ? "" : withCommas(lines.length))), ...firstOf(lines, 8, show),
  ]);
}

/**
 * @param {number} count
 * @param {string} noun
 */
const counted = (count, noun) => `${withCommas(count)} ${noun}${count === 1 ? "" : "s"}`;
