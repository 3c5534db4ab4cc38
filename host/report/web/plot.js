// Line and dot plots as SVG, coloured by look.css.
"use strict";
/* global element, svgElement, plotScale, scaleShare */
/* exported plot, plotFrame, plotDraw, legend */

/** @typedef {[number, number | null]} Point A line breaks where y is null. */
/**
 * @typedef {object} Series
 * @property {Point[]} points
 * @property {number} colour
 * @property {"line" | "dots" | "mark" | "joined"} [style]
 * @property {(number | null)[]} [sigma] half the length of each point's error bar
 * @property {string} [name]
 */
/**
 * @typedef {{label: string, x?: number, y?: number, xEnd?: number, yEnd?: number}} Mark
 * A line at x or at y, or a box.
 */
/**
 * @typedef {object} Figure
 * @property {number} width
 * @property {number} height
 * @property {Axis} x
 * @property {Axis} y
 * @property {Series[]} series
 * @property {Mark[]} [marks]
 * @property {number} [limit] a y at which a red line is drawn
 * @property {boolean} [sameScale] whether a unit is as long in x as in y
 */
/**
 * @typedef {object} Frame Where a figure's values go, in pixels.
 * @property {{left: number, right: number, top: number, bottom: number}} box
 * @property {Scale} across
 * @property {Scale} up
 * @property {(value: number) => number} toX
 * @property {(value: number) => number} toY
 */

const PLOT_COLOURS = 10;
const DOT_REACH_PX = 5;
const NAME_LETTERS = 16;

/** @param {string} text */
function shortened(text) {
    const letters = Array.from(text);
    return letters.length > NAME_LETTERS ? `${letters.slice(0, NAME_LETTERS - 1).join("")}…` : text;
}

const ruler = element("canvas", {}).getContext("2d");

/** @param {string} text */
function textWidth(text) {
    if (!ruler)
        return 7 * text.length;
    ruler.font = "11px system-ui, sans-serif";
    return ruler.measureText(text).width;
}

/** @param {string[]} texts */
function widest(texts) {
    return Math.ceil(Math.max(0, ...texts.map(text => textWidth(shortened(text)))));
}

/**
 * The values that the axes must reach. A fixed x leaves out the points beyond it.
 * @param {Figure} figure
 */
function plotValues({x, series, marks = []}) {
    const [from, to] = x.fixed && x.including ? x.including : [-Infinity, Infinity];
    const xs = [];
    const ys = [];
    for (const {points, sigma} of series) {
        for (const [n, [at, value]] of points.entries()) {
            if (value === null || at < from || at > to)
                continue;
            xs.push(at);
            ys.push(value);
            if (sigma)
                ys.push(value - Number(sigma[n]), value + Number(sigma[n]));
        }
    }
    for (const mark of marks) {
        if (mark.xEnd !== undefined)
            xs.push(Number(mark.x), mark.xEnd);
        ys.push(...[mark.y, mark.yEnd].filter(value => typeof value === "number").map(Number));
    }
    return {xs, ys};
}

/**
 * @param {Figure} figure
 * @returns {Frame}
 */
function plotFrame(figure) {
    const {width, height, x, y} = figure;
    const {xs, ys} = plotValues(figure);
    const box = {left: 0, right: width - 16, top: 22, bottom: height - 34 - (x.names ? 0.7 * widest(x.names) : 0)};
    const tall = box.bottom - box.top;
    const rows = tall / (y.names ? 11 : 24);
    let up = plotScale(y, ys, rows);
    box.left = Math.max(60, 10 + widest(up.ticks.map(tick => tick.text)));
    const wide = box.right - box.left;
    const columns = wide / (x.names ? 14 : 84);
    let across = plotScale(x, xs, columns);
    if (figure.sameScale) {
        const perPixel = Math.max((across.high - across.low) / wide, (up.high - up.low) / tall);
        /** @type {(scale: Scale, pixels: number, room: number) => Scale} */
        const widened = ({low, high}, pixels, room) =>
            plotScale({label: "", including: [low, high], fixed: true, least: perPixel * pixels}, [], room);
        [across, up] = [widened(across, wide, columns), widened(up, tall, rows)];
    }
    /** @type {(scale: Scale, from: number, to: number) => (value: number) => number} */
    const mapping = (scale, from, to) => value => {
        const pixel = from + (scale.log && value <= 0 ? -1 : scaleShare(scale, value)) * (to - from);
        return Math.round(10 * Math.max(-1e6, Math.min(1e6, pixel))) / 10;
    };
    const toY = y.names ? mapping(up, box.top, box.bottom) : mapping(up, box.bottom, box.top);
    return {box, across, up, toX: mapping(across, box.left, box.right), toY};
}

/**
 * @param {Series} series
 * @param {Frame} frame
 */
function plotPaths({points, colour, sigma, style = "line"}, {toX, toY, across, up}) {
    const paths = {bars: "", line: "", dots: "", mark: ""};
    let joined = false;
    for (const [n, [x, y]] of points.entries()) {
        if (y === null || (up.log && y <= 0) || (across.log && x <= 0)) {
            joined = false;
            continue;
        }
        const place = `${toX(x)} ${toY(y)}`;
        // A move and a step of no length draw a dot, so that a lone point shows too.
        if (style === "line" || style === "joined")
            paths.line += joined ? `L${place}` : `M${place}h0`;
        if (style !== "line")
            paths[style === "mark" ? "mark" : "dots"] += `M${place}h0`;
        if (sigma && sigma[n])
            paths.bars += `M${toX(x)} ${toY(y - Number(sigma[n]))}V${toY(y + Number(sigma[n]))}`;
        joined = true;
    }
    const dense = points.filter(point => point[1] !== null).length > 400;
    const tint = `series-${colour % PLOT_COLOURS}${dense ? " dense" : ""}`;
    return Object.entries(paths).filter(([, d]) => d)
        .map(([kind, d]) => svgElement("path", {d, class: `${kind} ${tint}`}));
}

/**
 * @param {Mark[]} marks
 * @param {Frame} frame
 */
function plotMarks(marks, {box, toX, toY}) {
    const crowded = marks.filter(({x}) => x !== undefined && toX(x) >= box.left && toX(x) <= box.right).length > 15;
    let taken = -Infinity;
    return marks.flatMap(({label, x, y, xEnd, yEnd}) => {
        const [left, right] = x === undefined ? [box.left, box.right] : [toX(x), toX(xEnd === undefined ? x : xEnd)];
        const [low, high] = y === undefined ? [box.bottom, box.top] : [toY(y), toY(yEnd === undefined ? y : yEnd)];
        const d = left === right || low === high ? `M${left} ${low}L${right} ${high}` :
            `M${left} ${low}H${right}V${high}H${left}Z`;
        if (crowded && y === undefined)
            return [svgElement("path", {d: `M${left} ${box.top}v7`, class: "notch"})];
        const line = svgElement("path", {d, class: "guide"});
        if (!label || (y === undefined && (left < taken || left < box.left)))
            return [line];
        const length = textWidth(label) + 8;
        if (y === undefined)
            taken = left + length;
        return [line, svgElement("text", {
            class: "tag", x: left + 4 - (left + length > box.right ? length : 0),
            y: high < box.top + 14 ? high + 12 : high - 4,
        }, label)];
    });
}

/**
 * @param {Figure} figure
 * @param {Frame} frame
 * @param {SVGElement[]} ground drawn over the grid, and under all else
 */
function plotDraw({width, height, x, y, series, marks = [], limit}, frame, ground) {
    const {box, across, up, toX, toY} = frame;
    /** @type {(value: number, kind: string) => SVGElement} */
    const level = (value, kind) =>
        svgElement("line", {class: kind, x1: box.left, x2: box.right, y1: toY(value), y2: toY(value)});
    /** @type {(tick: Tick) => SVGElement[]} */
    const column = ({value, text}) => x.names ? [
        svgElement("text", {
            transform: `translate(${toX(value) + 3} ${box.bottom + 10}) rotate(-45)`, "text-anchor": "end",
        }, shortened(text)),
    ] : [
        svgElement("line", {class: "rule", x1: toX(value), x2: toX(value), y1: box.top, y2: box.bottom}),
        svgElement("text", {
            x: Math.min(toX(value), width - widest([text]) / 2), y: box.bottom + 15, "text-anchor": "middle",
        }, text),
    ];
    const inner = {
        x: box.left - DOT_REACH_PX, y: box.top, width: box.right - box.left + 2 * DOT_REACH_PX,
        height: box.bottom - box.top,
    };

    return svgElement(
        "svg", {
            class: "plot", width, height, viewBox: `0 0 ${width} ${height}`, role: "img",
            "aria-label": `${y.label} against ${x.label}`,
        },
        svgElement("text", {x: 0, y: 12}, y.label),
        svgElement("text", {x: (box.left + box.right) / 2, y: height - 3, "text-anchor": "middle"}, x.label),
        ...across.ticks.flatMap(column),
        ...up.ticks.flatMap(({value, text}) => [
            ...(y.names ? [] : [level(value, "rule")]),
            svgElement("text", {x: box.left - 6, y: toY(value) + 4, "text-anchor": "end"}, shortened(text)),
        ]),
        ...(limit === undefined ? [] : [level(limit, "limit")]),
        // An svg element clips what it holds.
        svgElement("svg", {...inner, viewBox: Object.values(inner).join(" ")},
            ...ground, ...plotMarks(marks, frame), ...series.flatMap(each => plotPaths(each, frame))));
}

/** @param {Figure} figure */
function plot(figure) {
    const sized = {...figure, width: Math.max(figure.width, 200)};
    return plotDraw(sized, plotFrame(sized), []);
}

/**
 * @param {string[]} names
 * @param {number[]} colours
 */
function legend(names, colours = names.map((_, n) => n)) {
    return element("ul", {class: "legend"}, ...names.map((name, n) =>
        element("li", {class: `series-${colours[n] % PLOT_COLOURS}`}, element("span", {}, name))));
}
