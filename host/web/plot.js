// Line and dot plots as SVG, coloured by look.css.
"use strict";
/* global element, svgElement, fixed */
/* exported plot, legend */

/** @typedef {[number, number | null]} Point A line breaks where y is null. */
/** @typedef {{points: Point[], colour: number, style?: "line" | "dots" | "mark"}} Series */
/**
 * @typedef {object} Axis
 * @property {string} label with its unit
 * @property {boolean} [time] whether values are seconds since 1970, shown as UTC
 * @property {number[]} [including] values that the axis must reach
 * @property {number} [least] its smallest extent
 */
/** @typedef {{low: number, high: number, ticks: {value: number, text: string}[]}} Scale */

const PLOT_COLOURS = 8;
const TIME_STEPS_S = [1, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400];

/**
 * The smallest of 1, 2 or 5 times a power of ten that is at least `rough`.
 * @param {number} rough
 */
function roundStep(rough) {
    const power = 10 ** Math.floor(Math.log10(rough));
    return power * ([1, 2, 5].find(factor => factor * power >= rough) || 10);
}

/**
 * @param {number} seconds
 * @param {number} step
 */
function timeTick(seconds, step) {
    const text = new Date(1000 * seconds).toISOString();
    return step >= 86400 ? text.slice(0, 10) : text.slice(11, step < 60 ? 19 : 16);
}

/**
 * @param {Axis} axis
 * @param {number[]} values
 * @param {number} room how many ticks fit
 * @returns {Scale}
 */
function plotScale(axis, values, room) {
    const all = values.concat(axis.including || []);
    let low = all.length ? all.reduce((a, b) => Math.min(a, b)) : 0;
    let high = all.length ? all.reduce((a, b) => Math.max(a, b)) : 0;
    const extent = Math.max(high - low, axis.least || 0) || 1;
    const margin = (extent * (axis.time ? 1 : 1.1) - (high - low)) / 2;
    low -= margin;
    high += margin;

    const rough = (high - low) / Math.max(room, 2);
    const step = axis.time ?
        TIME_STEPS_S.find(seconds => seconds >= rough) || 86400 * roundStep(rough / 86400) :
        roundStep(rough);
    const decimals = Math.min(12, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
    const ticks = [];
    for (let n = Math.ceil(low / step), left = 100; n * step <= high && left > 0; n++, left--)
        ticks.push({value: n * step, text: axis.time ? timeTick(n * step, step) : fixed(n * step, decimals)});
    return {low, high, ticks};
}

/**
 * @param {Series} series
 * @param {(value: number) => number} toX
 * @param {(value: number) => number} toY
 */
function plotPath(series, toX, toY) {
    const style = series.style || "line";
    let joined = false;
    let path = "";
    for (const [x, y] of series.points) {
        // A move and a step of no length draw a dot, so that a lone point shows too.
        if (y !== null)
            path += joined ? `L${toX(x)} ${toY(y)}` : `M${toX(x)} ${toY(y)}h0`;
        joined = y !== null && style === "line";
    }
    return svgElement("path", {d: path, class: `${style} series-${series.colour % PLOT_COLOURS}`});
}

/**
 * `limit` is a y at which a dashed line is drawn.
 * @param {{width: number, height: number, x: Axis, y: Axis, series: Series[], limit?: number}} figure
 */
function plot({width, height, x, y, series, limit}) {
    const box = {left: 54, right: width - 16, top: 22, bottom: height - 34};
    const known = series.flatMap(each => each.points).filter(point => point[1] !== null);
    const across = plotScale(x, known.map(point => point[0]), (box.right - box.left) / 80);
    const up = plotScale(y, known.map(point => Number(point[1])), (box.bottom - box.top) / 22);
    /** @type {(scale: Scale, from: number, to: number) => (value: number) => number} */
    const mapping = (scale, from, to) => value =>
        Math.round(10 * (from + (value - scale.low) / (scale.high - scale.low) * (to - from))) / 10;
    const toX = mapping(across, box.left, box.right);
    const toY = mapping(up, box.bottom, box.top);
    /** @type {(value: number, kind: string) => SVGElement} */
    const level = (value, kind) =>
        svgElement("line", {class: kind, x1: box.left, x2: box.right, y1: toY(value), y2: toY(value)});

    return svgElement(
        "svg", {class: "plot", width, height, role: "img", "aria-label": `${y.label} against ${x.label}`},
        svgElement("text", {x: 0, y: 12}, y.label),
        svgElement("text", {x: (box.left + box.right) / 2, y: height - 3, "text-anchor": "middle"}, x.label),
        ...across.ticks.flatMap(({value, text}) => [
            svgElement("line", {class: "rule", x1: toX(value), x2: toX(value), y1: box.top, y2: box.bottom}),
            svgElement("text", {x: toX(value), y: box.bottom + 15, "text-anchor": "middle"}, text),
        ]),
        ...up.ticks.flatMap(({value, text}) => [
            level(value, "rule"),
            svgElement("text", {x: box.left - 6, y: toY(value) + 4, "text-anchor": "end"}, text),
        ]),
        ...(limit === undefined ? [] : [level(limit, "limit")]),
        ...series.map(each => plotPath(each, toX, toY)));
}

/** @param {string[]} names in the order of the colours */
function legend(names) {
    return element("ul", {class: "legend"}, ...names.map((name, colour) =>
        element("li", {class: `series-${colour % PLOT_COLOURS}`}, element("span", {}, name))));
}
