// A grid of values as colours within a plot, and the key to those.
"use strict";
/* global element, svgElement, plotScale, scaleShare, scaleText */
/* exported heatImage, heatKey, heatText, heatExtent, heatSnap */

/**
 * @typedef {object} Heat
 * @property {number} columns
 * @property {number} rows
 * @property {(number | null)[]} values row after row
 * @property {Axis} colours
 * @property {number} [alarmBelow]
 */

// Red, green and blue. They darken steadily, so their order survives grey print and colour blindness.
const HEAT_RAMP = [[250, 240, 180], [186, 224, 170], [112, 194, 184], [66, 152, 200], [50, 104, 178]];
const HEAT_ALARM = [214, 69, 56];

/** @param {Heat} heat */
function heatScale({colours, values}) {
    const known = colours.fixed ? [] : values.filter(value => value !== null).map(Number);
    return plotScale(colours, known, 4);
}

/** @param {number} share */
function rampColour(share) {
    const place = Math.max(0, Math.min(1, share || 0)) * (HEAT_RAMP.length - 1);
    const below = Math.min(HEAT_RAMP.length - 2, Math.floor(place));
    return HEAT_RAMP[below].map((level, n) => level + (place - below) * (HEAT_RAMP[below + 1][n] - level));
}

/** @param {Axis} axis */
function heatExtent({names, including}) {
    return names ? [0, names.length] : including || [0, 1];
}

/**
 * The first of an axis's cells that a range meets, and the one after the last.
 * @param {Axis} axis
 * @param {number} count
 * @param {number[]} range
 */
function heatCells(axis, count, range) {
    const [low, high] = heatExtent(axis);
    const [from, to] = range.map(end => (end - low) / (high - low) * count);
    const first = Math.max(0, Math.min(count - 1, Math.floor(from + 1e-3)));
    return [first, Math.max(first + 1, Math.min(count, Math.ceil(to - 1e-3)))];
}

/**
 * A range widened to whole cells.
 * @param {Axis} axis
 * @param {number} count
 * @param {number[]} range
 */
function heatSnap(axis, count, range = heatExtent(axis)) {
    const [low, high] = heatExtent(axis);
    return heatCells(axis, count, range).map(cell => low + cell * (high - low) / count);
}

/**
 * Cells that share a pixel give it their mean, or red if one is, so that none is passed over.
 * @param {Figure} figure
 * @param {Heat} heat
 * @param {Frame} frame
 */
function heatImage({x, y}, heat, {box, across, up}) {
    const area = {x: box.left, y: box.top, width: box.right - box.left, height: box.bottom - box.top};
    const [left, right] = heatCells(x, heat.columns, [across.low, across.high]);
    const [first, end] = heatCells(y, heat.rows, [up.low, up.high]);
    const columns = Math.min(right - left, Math.floor(area.width));
    const rows = Math.min(end - first, Math.floor(area.height));
    const {values, alarmBelow = -Infinity} = heat;
    const [sums, counts] = [0, 1].map(() => new Float64Array(columns * rows));
    for (let row = first; row < end; row++) {
        const line = Math.floor((y.names ? row - first : end - 1 - row) * rows / (end - first));
        for (let column = left; column < right; column++) {
            const value = values[row * heat.columns + column];
            const at = line * columns + Math.floor((column - left) * columns / (right - left));
            sums[at] += value !== null && value < alarmBelow ? -Infinity : Number(value);
            counts[at] += Number(value !== null);
        }
    }
    const scale = heatScale(heat);
    const picture = new ImageData(columns, rows);
    sums.forEach((sum, at) => counts[at] && picture.data.set(
        [...sum === -Infinity ? HEAT_ALARM : rampColour(scaleShare(scale, sum / counts[at])), 255], 4 * at));
    const canvas = element("canvas", {width: columns, height: rows});
    const pen = canvas.getContext("2d");
    if (pen)
        pen.putImageData(picture, 0, 0);
    const rowPx = area.height / rows;
    const partings = Array.from({length: y.names && rowPx > 10 ? rows - 1 : 0},
        (_, n) => `M${box.left} ${box.top + (n + 1) * rowPx}H${box.right}`);
    return [
        svgElement("rect", {...area, class: "blank"}),
        svgElement("image", {...area, href: canvas.toDataURL(), preserveAspectRatio: "none"}),
        svgElement("path", {d: partings.join(""), class: "parting"}),
    ];
}

/** @param {Heat} heat */
function heatKey(heat) {
    const scale = heatScale(heat);
    /** @type {(x: number, width: number, colour: number[]) => SVGElement} */
    const swatch = (x, width, colour) => svgElement("rect", {x, width, y: 16, height: 10, fill: `rgb(${colour})`});
    /** @type {(x: number, text: string) => SVGElement} */
    const label = (x, text) => svgElement("text", {x, y: 39, "text-anchor": "middle"}, text);
    return svgElement("svg", {class: "plot", width: 280, height: 42},
        svgElement("text", {y: 11}, heat.colours.label),
        ...Array.from({length: 32}, (_, n) => swatch(16 + 5 * n, 5.5, rampColour(n / 31))),
        ...scale.ticks.map(({value, text}) => label(16 + 160 * scaleShare(scale, value), text)),
        ...heat.alarmBelow ? [swatch(204, 20, HEAT_ALARM), label(214, `< ${heat.alarmBelow}`)] : [],
        svgElement("rect", {x: 245, width: 20, y: 16, height: 10, class: "blank"}), label(255, "none"));
}

/**
 * @param {Heat} heat
 * @param {number} row
 * @param {number} column
 */
function heatText(heat, row, column) {
    const value = heat.values[row * heat.columns + column];
    return `${heat.colours.label}: ${value === null ? "none" : scaleText(heat.colours, heatScale(heat), value)}`;
}
