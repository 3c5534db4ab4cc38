// The extent and the ticks of an axis.
"use strict";
/* global fixed */
/* exported plotScale, scaleShare, scaleValue, scaleText, isoTime, timeText */

/**
 * @typedef {object} Axis
 * @property {string} label with its unit
 * @property {boolean} [time] whether values are seconds since 1970, shown as UTC
 * @property {boolean} [log]
 * @property {string[]} [names] of its cells, each one unit long
 * @property {number[]} [including] values that the axis must reach
 * @property {boolean} [fixed] whether it goes no further than those
 * @property {number} [least] its smallest extent
 */
/** @typedef {{value: number, text: string}} Tick */
/** @typedef {{low: number, high: number, log: boolean, ticks: Tick[]}} Scale */

const DAY_S = 86400;
const TIME_STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200,
    DAY_S, 2 * DAY_S, 4 * DAY_S, 7 * DAY_S, 14 * DAY_S];
const MOST_TICKS = 100;

/**
 * The smallest of 1, 2 or 5 times a power of ten that is at least `rough`.
 * @param {number} rough
 */
function roundStep(rough) {
    const power = 10 ** Math.floor(Math.log10(rough));
    return power * ([1, 2, 5].find(factor => factor * power >= rough) || 10);
}

/**
 * @param {number} low
 * @param {number} high
 * @param {number} step
 */
function multiples(low, high, step) {
    const first = Math.ceil(low / step - 1e-9);
    const count = Math.min(MOST_TICKS, Math.floor(high / step + 1e-9) - first + 1);
    return Array.from({length: count}, (_, n) => (first + n) * step);
}

/** @param {number} seconds */
function isoTime(seconds) {
    return new Date(1000 * seconds).toISOString().replace(".000", "");
}

/** @param {number} seconds */
function timeText(seconds) {
    return isoTime(seconds).slice(0, 19).replace("T", " ");
}

/** @typedef {(low: number, high: number, room: number) => Tick[]} Ticker `room` is how many fit. */

/** @type {Ticker} */
const timeTicks = (low, high, room) => {
    const rough = (high - low) / room;
    const step = TIME_STEPS_S.find(seconds => seconds >= rough);
    if (step) {
        return multiples(low, high, step).map(value => ({
            value, text: value % DAY_S ? isoTime(value).slice(11, step < 60 ? 19 : 16) : isoTime(value).slice(0, 10),
        }));
    }
    const monthS = 30.44 * DAY_S;
    const months = [1, 2, 3, 6].find(count => count * monthS >= rough) ||
        12 * Math.ceil(roundStep(rough / monthS / 12));
    return multiples(low / monthS - 1, high / monthS + 1, months)
        .map(month => Date.UTC(1970, month) / 1000)
        .filter(value => value >= low && value <= high)
        .map(value => ({value, text: isoTime(value).slice(0, 7)}));
};

/**
 * @param {number} value
 * @param {number} digits
 */
function powerText(value, digits) {
    const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
    const raised = String(Number(exponent)).replace(/./g, sign => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(sign)]);
    const factor = Number(mantissa);
    return factor === 1 ? `10${raised}` : `${String(factor).replace("-", "−")}×10${raised}`;
}

/**
 * @param {number} value
 * @param {number} step the least difference that must show
 */
function numberText(value, step) {
    const last = Math.floor(Math.log10(step) + 1e-9);
    if (value === 0 || (last >= -6 && Math.abs(value) < 1e9))
        return fixed(value, last < -6 ? 0 : Math.max(0, -last));
    return powerText(value, Math.max(1, Math.min(15, Math.floor(Math.log10(Math.abs(value))) - last + 1)));
}

/** @type {Ticker} */
const linearTicks = (low, high, room) => {
    const step = roundStep((high - low) / room);
    return multiples(low, high, step).map(value => ({value, text: numberText(value, step)}));
};

/** @type {Ticker} */
const logTicks = (low, high, room) => {
    const decades = Math.log10(high / low);
    if (decades < 1)
        return linearTicks(low, high, room * 0.7);
    const factors = 3 * decades <= room ? [1, 2, 5] : [1];
    return multiples(Math.log10(low) - 1, Math.log10(high), Math.ceil(decades / room))
        .flatMap(power => factors.map(factor => factor * 10 ** power))
        .filter(value => value >= low && value <= high)
        .map(value => ({value, text: low < 1e-4 || high > 1e6 ? powerText(value, 1) : numberText(value, value)}));
};

/**
 * @param {Axis} axis
 * @param {number[]} values
 * @param {number} room how many ticks fit
 * @returns {Scale}
 */
function plotScale(axis, values, room) {
    const log = Boolean(axis.log);
    if (axis.names) {
        const [low, high] = axis.including || [0, axis.names.length];
        const every = Math.ceil((high - low) / Math.max(room, 1));
        const ticks = axis.names.map((text, n) => ({value: n + 0.5, text})).slice(low, high);
        return {low, high, log, ticks: ticks.filter((_, n) => n % every === 0)};
    }
    const known = (axis.fixed ? [] : values).concat(axis.including || []);
    const all = log ? known.filter(value => value > 0).map(Math.log10) : known;
    let low = all.length ? all.reduce((a, b) => Math.min(a, b)) : 0;
    let high = all.length ? all.reduce((a, b) => Math.max(a, b)) : 0;
    const extent = Math.max(high - low, axis.least || 0) || (axis.time ? 10 : 1);
    const margin = (extent * (axis.time || axis.fixed ? 1 : 1.1) - (high - low)) / 2;
    [low, high] = [low - margin, high + margin].map(end => log ? 10 ** end : end);
    const ticker = axis.time ? timeTicks : log ? logTicks : linearTicks;
    return {low, high, log, ticks: ticker(low, high, Math.max(room, 2))};
}

/**
 * How far along a value lies: 0 at the low end, and 1 at the high one.
 * @param {Scale} scale
 * @param {number} value
 */
function scaleShare({low, high, log}, value) {
    return log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
}

/**
 * @param {Scale} scale
 * @param {number} share
 */
function scaleValue({low, high, log}, share) {
    return log ? low * (high / low) ** share : low + share * (high - low);
}

/**
 * A value, more finely than the plot can show it.
 * @param {Axis} axis
 * @param {Scale} scale
 * @param {number} value
 */
function scaleText(axis, scale, value) {
    if (axis.names)
        return axis.names[Math.floor(value)];
    if (axis.time)
        return timeText(value);
    return numberText(value, (scale.log ? Math.abs(value) || 1 : scale.high - scale.low) / 1000);
}
