// Line and dot plots as SVG, coloured by look.css.
"use strict";
/* global element, svgElement, plotScale, scaleShare, shortNames */
/* exported plotFrame, plotDraw, xOf, PLOT_COLOURS */

// host/report/page/plot.h explains these.
/** @typedef {(number | null)[]} Values */
/**
 * @typedef {{name?: string, colour: number, style?: "line" | "dots" | "mark" | "joined", x?: Values, first?: number,
 *            step?: number, y: Values, zero?: number, sigma?: Values, time?: Values}} Series
 * @typedef {{label: string, detail?: string, x?: number, y?: number, xEnd?: number, yEnd?: number}} Mark
 * @typedef {{x: Axis, y: Axis, series: Series[], marks?: Mark[], heat?: Heat, height?: number, sameScale?: boolean,
 *            wholeLabel?: string}} Figure
 * @typedef {{x?: number[], y?: number[]}} Zoom
 */
/**
 * @typedef {object} Frame Where a figure's values go, in pixels.
 * @property {number} width
 * @property {number} height
 * @property {{left: number, right: number, top: number, bottom: number}} box
 * @property {Scale} across
 * @property {Scale} up
 * @property {(value: number) => number} toX
 * @property {(value: number) => number} toY
 */

const PLOT_COLOURS = 10;
const DOT_REACH_PX = 5;

const ruler = element("canvas", {}).getContext("2d");

/** @param {string} text */
function textWidth(text) {
    if (!ruler)
        return 7 * text.length;
    ruler.font = "12px system-ui, sans-serif";
    return ruler.measureText(text).width;
}

/** @param {string[]} texts */
function widest(texts) {
    return Math.ceil(Math.max(0, ...texts.map(text => textWidth(text))));
}

/**
 * @param {Series} series
 * @param {number} n
 */
function xOf({x, first = 0, step = 1}, n) {
    return x ? (x[n] === null ? NaN : Number(x[n])) : first + n * step;
}

/**
 * The values that the axes must reach: those within a fixed x, and unless it is zoomed the marks.
 * @param {Figure} figure
 * @param {boolean} zoomed
 */
function plotValues({x, series, marks = []}, zoomed) {
    const [from, to] = x.fixed && x.including ? x.including : [-Infinity, Infinity];
    const xs = [];
    const ys = [];
    for (const each of series) {
        for (const [n, value] of each.y.entries()) {
            const at = xOf(each, n);
            const sigma = each.sigma ? Number(each.sigma[n]) : 0;
            if (value !== null && at >= from && at <= to) {
                xs.push(at);
                ys.push(value - sigma, value + sigma);
            }
        }
    }
    for (const mark of zoomed ? [] : marks) {
        if (mark.xEnd !== undefined)
            xs.push(Number(mark.x), mark.xEnd);
        ys.push(...[mark.y, mark.yEnd].filter(value => typeof value === "number").map(Number));
    }
    return {xs, ys};
}

/**
 * @param {Figure} figure
 * @param {number} width
 */
function plotHeight({x, y, height, sameScale}, width) {
    if (y.names && x.names)
        return Math.min(width, 200 + 24 * y.names.length);
    if (y.names)
        return 56 + Math.min(720, y.names.length * (y.names.length > 16 ? 13 : 20));
    return height || (sameScale ? 360 : 240);
}

/**
 * @param {Figure} figure
 * @param {Zoom} zoom
 * @param {number} width
 * @returns {Frame}
 */
function plotFrame(figure, zoom, width) {
    /** @type {(axis: Axis, range?: number[]) => Axis} */
    const seen = (axis, range) => ({
        fixed: Boolean(figure.heat), ...axis, names: axis.names && shortNames(axis.names, width < 500 ? 13 : 20),
        ...range && {including: range, fixed: true},
    });
    const x = seen(figure.x, zoom.x);
    const {xs, ys} = plotValues({...figure, x}, Boolean(zoom.x));
    const y = seen(zoom.x && ys.length ? {...figure.y, including: [], fixed: false, least: 0} : figure.y, zoom.y);
    const height = plotHeight(figure, width);
    const box = {left: 0, right: width - 16, top: 22, bottom: height - 36 - (x.names ? 0.7 * widest(x.names) : 0)};
    const tall = box.bottom - box.top;
    const rows = tall / (y.names ? 13 : 26);
    let up = plotScale(y, ys, rows);
    box.left = Math.max(figure.sameScale ? 60 : 44, 10 + widest(up.ticks.map(tick => tick.text)));
    const wide = box.right - box.left;
    const columns = wide / (x.names ? 17 : 80);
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
    return {width, height, box, across, up, toX: mapping(across, box.left, box.right), toY};
}

/**
 * @param {Series} series
 * @param {Frame} frame
 * @param {number} picked the one colour that is not dimmed, or -1
 */
function plotPaths(series, {toX, toY, across, up}, picked) {
    const {colour, sigma, style = "line"} = series;
    const paths = {bars: "", line: "", dots: "", mark: ""};
    let joined = false;
    for (const [n, y] of series.y.entries()) {
        const x = xOf(series, n);
        if (y === null || isNaN(x) || (up.log && y <= 0) || (across.log && x <= 0)) {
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
    const dense = series.y.filter(y => y !== null).length > 400;
    const tint = `series-${colour % PLOT_COLOURS}${dense ? " dense" : ""}` +
        (picked < 0 || picked === colour ? "" : " dimmed");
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
 * @param {number} picked
 */
function plotDraw({x, y, series, marks = []}, frame, ground, picked) {
    const {width, height, box, across, up, toX, toY} = frame;
    /** @type {(value: number) => SVGElement} */
    const level = value =>
        svgElement("line", {class: "rule", x1: box.left, x2: box.right, y1: toY(value), y2: toY(value)});
    /** @type {(tick: Tick) => SVGElement[]} */
    const column = ({value, text}) => x.names ? [
        svgElement("text", {
            transform: `translate(${toX(value) + 3} ${box.bottom + 10}) rotate(-45)`, "text-anchor": "end",
        }, text),
    ] : [
        svgElement("line", {class: "rule", x1: toX(value), x2: toX(value), y1: box.top, y2: box.bottom}),
        svgElement("text", {x: toX(value), y: box.bottom + 15, "text-anchor": "middle"},
            toX(value) + textWidth(text) / 2 > width ? "" : text),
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
            ...(y.names ? [] : [level(value)]),
            svgElement("text", {x: box.left - 6, y: toY(value) + 4, "text-anchor": "end"}, text),
        ]),
        // An svg element clips what it holds.
        svgElement("svg", {...inner, viewBox: Object.values(inner).join(" ")},
            ...ground, ...plotMarks(marks, frame), ...series.flatMap(each => plotPaths(each, frame, picked))));
}
