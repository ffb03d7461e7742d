// The types of the page's scripts. This file is for editors and type checkers, and is not part of a page.

/**
 * What page.go writes. Labels, types and nodes are named by their indexes in these lists.
 * @typedef {object} PageData
 * @property {string} title
 * @property {number} nodeCount of the whole graph, of which nodes may be a sample
 * @property {number} relationshipCount
 * @property {Token[]} labels the most common first
 * @property {Token[]} types
 * @property {{start: number, end: number, type: number, count: number}[]} links between labels
 * @property {{caption: string, labels: number[], x: number, y: number, radius: number, properties?: string[]}[]} nodes
 *   the largest first, with y going up; properties holds each name and then its value
 * @property {{start: number, end: number, type: number, properties?: string[]}[]} relationships
 */

/**
 * A label or a type. Only a label has a colour and a place in the model's diagram.
 * @typedef {object} Token
 * @property {string} name
 * @property {number} count
 * @property {{name: string, type: string, count: number}[]} [properties]
 * @property {string[]} [rules] its indexes and constraints
 * @property {string} color
 * @property {number} x
 * @property {number} y
 */

/**
 * A node of the graph, or a label in the model's diagram.
 * @typedef {object} Dot
 * @property {string} caption
 * @property {Token[]} labels the first gives the colour
 * @property {number} x
 * @property {number} y going down
 * @property {number} radius
 * @property {[string, string][]} properties
 * @property {Line[]} lines
 * @property {string} [inside] text to draw inside the dot
 */

/**
 * A relationship, or all those of a type between two labels.
 * @typedef {object} Line
 * @property {Dot} start
 * @property {Dot} end
 * @property {Token} type
 * @property {[string, string][]} properties
 * @property {number} count
 * @property {number} bend 0 if it is straight; the lines between two dots all differ in it
 */

/** @typedef {{dots: Dot[], lines: Line[], isModel: boolean, selected?: Dot}} Scene */

/**
 * A place in a scene is on the screen at its coordinates times scale, plus x and y.
 * @typedef {{x: number, y: number, scale: number}} View
 */

/** @typedef {{x: number, y: number}} Point */
