"use strict";

// Scenes: the page's data as dots and lines.

/** @param {number} number */
const withCommas = (number) => number.toLocaleString("en");

/** @param {Token} token */
const nameOf = (token) => token.name || "(no label)";

/**
 * @param {string[]} texts names and values in turn
 * @returns {[string, string][]}
 */
function pairs(texts = []) {
  return Array.from({ length: texts.length / 2 }, (_, i) => [texts[2 * i], texts[2 * i + 1]]);
}

/**
 * @param {PageData} data
 * @returns {Scene}
 */
function graphScene(data) {
  const dots = data.nodes.map((node) => ({
    caption: node.caption, labels: node.labels.map((index) => data.labels[index]),
    x: node.x, y: -node.y, radius: node.radius, properties: pairs(node.properties), lines: [],
  }));
  return { dots, lines: join(dots, data.relationships, data.types), isModel: false };
}

/**
 * @param {PageData} data
 * @returns {Scene}
 */
function modelScene(data) {
  const short = new Intl.NumberFormat("en", { notation: "compact" });
  const dots = data.labels.map((label) => ({
    caption: nameOf(label), labels: [label], inside: short.format(label.count),
    x: label.x, y: -label.y, radius: 20 + 14 * Math.sqrt(label.count / data.labels[0].count), properties: [], lines: [],
  }));
  return { dots, lines: join(dots, data.links, data.types), isModel: true };
}

/**
 * Makes the lines, and tells each dot of its own.
 * @param {Dot[]} dots
 * @param {{start: number, end: number, type: number, count?: number, properties?: string[]}[]} links
 * @param {Token[]} types
 * @returns {Line[]}
 */
function join(dots, links, types) {
  /** @type {Map<number, number>} how many lines two dots have so far */
  const between = new Map();
  return links.map(({ start, end, type, count = 1, properties }) => {
    const pair = Math.min(start, end) * dots.length + Math.max(start, end);
    const earlier = between.get(pair) ?? 0;
    between.set(pair, earlier + 1);
    const side = (earlier % 2 === 1) === (start < end) ? 1 : -1;
    const bend = start === end ? earlier + 1 : side * Math.ceil(earlier / 2);
    const line = { start: dots[start], end: dots[end], type: types[type], properties: pairs(properties), count, bend };
    line.start.lines.push(line);
    if (start !== end) line.end.lines.push(line);
    return line;
  });
}

/**
 * @param {Line} line
 * @param {Dot} dot
 */
const otherEnd = (line, dot) => (line.start === dot ? line.end : line.start);

/**
 * Leaves out the dots that have a hidden label, their lines, and the lines of hidden types.
 * @param {Scene} scene
 * @param {Set<Token>} hidden
 * @returns {Scene}
 */
function filtered(scene, hidden) {
  /** @param {Dot} dot */
  const shows = (dot) => !dot.labels.some((label) => hidden.has(label));
  const lines = scene.lines.filter((line) => !hidden.has(line.type) && shows(line.start) && shows(line.end));
  return { ...scene, dots: scene.dots.filter(shows), lines };
}

/**
 * @param {Scene} scene
 * @param {Dot} dot
 * @returns {Scene} the dot, first, and its neighbours
 */
function around(scene, dot) {
  const lines = scene.lines.filter((line) => line.start === dot || line.end === dot);
  const ends = new Set(lines.flatMap((line) => [line.start, line.end]));
  return { ...scene, dots: [dot, ...scene.dots.filter((other) => other !== dot && ends.has(other))], lines, selected: dot };
}

/**
 * Makes a search blind to case and accents.
 * @param {string} text
 */
const plain = (text) => text.normalize("NFD").replace(/\p{Diacritic}/gu, "").toLowerCase();

/** @type {Map<Dot, {caption: string, all: string}>} */
const searchTexts = new Map();

/**
 * @param {Scene} scene
 * @param {string} query
 * @returns {Dot[]} those that have every word, the best first
 */
function search(scene, query) {
  const phrase = plain(query).trim();
  const words = phrase.split(/\s+/);
  /** @type {Dot[][]} */
  const [exact, inCaption, elsewhere] = [[], [], []];
  for (const dot of scene.dots) {
    let texts = searchTexts.get(dot);
    if (!texts) {
      const all = [dot.caption, ...dot.labels.map(nameOf), ...dot.properties.map(([, value]) => value)];
      texts = { caption: plain(dot.caption), all: plain(all.join("\n")) };
      searchTexts.set(dot, texts);
    }
    const { caption, all } = texts;
    if (caption === phrase) exact.push(dot);
    else if (caption.includes(phrase)) inCaption.push(dot);
    else if (words.every((word) => all.includes(word))) elsewhere.push(dot);
  }
  return [...exact, ...inCaption, ...elsewhere];
}
