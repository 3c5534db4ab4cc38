// A grid of values as colours within a plot, and the key to those.
"use strict";
/* global element, svgElement, plotScale, scaleShare, scaleText */
/* exported heatImage, heatKey, heatReading */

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

/**
 * @param {Heat} heat
 * @param {Frame} frame
 * @param {boolean} downwards whether the first row is at the top
 */
function heatImage(heat, {box}, downwards) {
    const {columns, rows, values, alarmBelow = -Infinity} = heat;
    const scale = heatScale(heat);
    const picture = new ImageData(columns, rows);
    values.forEach((value, n) => {
        const row = Math.floor(n / columns);
        const at = (downwards ? row : rows - 1 - row) * columns + n % columns;
        if (value === null)
            return;
        const colour = value < alarmBelow ? HEAT_ALARM : rampColour(scaleShare(scale, value));
        picture.data.set([...colour, 255], 4 * at);
    });
    const canvas = element("canvas", {width: columns, height: rows});
    const pen = canvas.getContext("2d");
    if (pen)
        pen.putImageData(picture, 0, 0);
    const area = {x: box.left, y: box.top, width: box.right - box.left, height: box.bottom - box.top};
    const rowPx = area.height / rows;
    const partings = Array.from({length: downwards && rowPx > 10 ? rows - 1 : 0},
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
    /** @type {(colour: number[]) => string} */
    const css = colour => `rgb(${colour.join(" ")})`;
    const ticks = scale.ticks.map(({value, text}) =>
        element("span", {style: `left: ${100 * scaleShare(scale, value)}%`}, text));
    const style = `background: linear-gradient(90deg, ${HEAT_RAMP.map(css).join()})`;
    const ramp = element("span", {class: "ramp", style}, ...ticks);
    const alarm = heat.alarmBelow === undefined ? [] :
        [element("span", {class: "swatch", style: `background: ${css(HEAT_ALARM)}`}), `under ${heat.alarmBelow}`];
    const blank = heat.values.includes(null) ? [element("span", {class: "swatch"}), "none"] : [];
    return element("p", {class: "key"}, heat.colours.label, ramp, ...alarm, ...blank);
}

/**
 * @param {Heat} heat
 * @param {number} across shares of the axes, from 0 to 1
 * @param {number} along
 */
function heatReading(heat, across, along) {
    const value = heat.values[Math.floor(along * heat.rows) * heat.columns + Math.floor(across * heat.columns)];
    return `${heat.colours.label}: ${value === null ? "none" : scaleText(heat.colours, heatScale(heat), value)}`;
}
