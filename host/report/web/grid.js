// Q of every baseline: a table of numbers for a few stations, and a map of colours for many.
"use strict";
/* global element, fixed, plural */
/* exported qualityGrid, qualityTone */

/** @typedef {(number | null)[][]} Triangle Row i holds the baselines to stations 0 to i - 1. */

const GRID_TABLE_STATIONS = 8;

/**
 * @param {number | null} q
 * @param {number} minQ
 */
function qualityTone(q, minQ) {
    if (q === null)
        return "idle";
    if (q < minQ)
        return "bad";
    return q < minQ + 1 ? "warn" : "good";
}

/**
 * @param {Triangle} q
 * @param {number} a
 * @param {number} b
 */
function qualityOf(q, a, b) {
    return a === b ? null : q[Math.max(a, b)][Math.min(a, b)];
}

/**
 * @param {string[]} names
 * @param {Triangle} q
 * @param {number} minQ
 */
function qualityTable(names, q, minQ) {
    /** @param {string} name */
    const heading = name => element("th", {title: name}, element("span", {class: "name"}, name));
    const columns = names.slice(0, -1);
    const rows = names.slice(1).map((name, row) => element(
        "tr", {}, heading(name), ...columns.map((other, k) => k > row ? element("td", {}) : element(
            "td", {class: qualityTone(q[row + 1][k], minQ), title: `${name} − ${other}`},
            fixed(q[row + 1][k], 1)))));
    return element("table", {class: "matrix"}, ...rows,
        element("tr", {}, element("th", {}), ...columns.map(heading)));
}

/**
 * @param {string[]} names
 * @param {Triangle} q
 * @param {number} minQ
 */
function qualityMap(names, q, minQ) {
    const count = names.length;
    const cell = Math.ceil(256 / count);
    const canvas = element("canvas", {
        class: "heat", width: cell * count, height: cell * count, role: "img", "aria-label": "Q by baseline",
    });
    const style = getComputedStyle(document.body);
    const colours = {
        good: style.getPropertyValue("--good"), warn: style.getPropertyValue("--warn"),
        bad: style.getPropertyValue("--bad"), idle: style.getPropertyValue("--rule"),
    };
    const pen = canvas.getContext("2d");
    for (let i = 0; pen && i < count; i++) {
        for (let k = 0; k < count; k++) {
            const value = qualityOf(q, i, k);
            const tone = qualityTone(value, minQ);
            pen.fillStyle = colours[tone];
            pen.globalAlpha = tone === "good" ? Math.min(0.55, Number(value) / 30) : 1;
            pen.fillRect(k * cell, i * cell, cell - Number(cell > 5), cell - Number(cell > 5));
        }
    }
    canvas.addEventListener("pointermove", event => {
        /** @type {(at: number) => number} */
        const index = at => Math.max(0, Math.min(count - 1, Math.floor(at / canvas.clientWidth * count)));
        const [i, k] = [index(event.offsetY), index(event.offsetX)];
        canvas.title = `${names[i]} − ${names[k]}: Q ${fixed(qualityOf(q, i, k), 1)}`;
    });
    return canvas;
}

/**
 * @param {string[]} names
 * @param {Triangle} q
 * @param {number} minQ
 */
function qualityGrid(names, q, minQ) {
    const current = q.flat().filter(value => value !== null);
    const sound = current.filter(value => Number(value) >= minQ).length;
    const few = names.length <= GRID_TABLE_STATIONS;
    return [
        few ? qualityTable(names, q, minQ) : qualityMap(names, q, minQ),
        element("p", {class: "note"},
            `Q is ${fixed(minQ, 1)} or more on ${fixed(sound, 0)} of ${plural(current.length, "baseline")}.`,
            few ? "" : " A red cross is a station without signal; grey has no rows."),
    ];
}
