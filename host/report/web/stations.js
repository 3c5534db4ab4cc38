// The stations' table, a tile for each when they are many, and the Q of their baselines.
"use strict";
/* global element, part, show, fixed, plural, duration, shortNames, figureShow */
/* exported alarmTone, stationTiles, stationTable, showQuality */

/**
 * @typedef {object} Station
 * @property {string} name
 * @property {string} state
 * @property {number | null} behind_s
 * @property {boolean} late
 * @property {number | null} age_s
 * @property {number | null} q
 * @property {number | null} satellites
 * @property {{gps: string, pps_watched: boolean, satellites: number | null, level: number | null,
 *             backlog: number} | null} report
 */
/** @typedef {{station: string | null, cause: string, title: string, since: string | null}} Alarm */

/** @typedef {Values[]} Triangle Row i holds the baselines to stations 0 to i - 1. */

const TILED_STATIONS = 13;
const MAPPED_STATIONS = 9;

/**
 * @param {number | null} q
 * @param {number} minQ
 */
function qualityTone(q, minQ) {
    return q === null ? "idle" : q < minQ ? "bad" : q < minQ + 1 ? "warn" : "good";
}

/**
 * A table of numbers for a few stations, and a map of colours for many.
 * @param {string[]} names
 * @param {Triangle | null} q
 * @param {number} minQ
 */
function showQuality(names, q, minQ) {
    const current = (q || []).flat().filter(value => value !== null);
    const sound = current.filter(value => Number(value) >= minQ).length;
    show("quality-note", !q ? "Each station has one baseline, whose Q is in its row of the table." : !current.length ?
        "No baseline has a result of the last seconds." :
        `Q is ${fixed(minQ, 1)} or more on ${fixed(sound, 0)} of ${plural(current.length, "baseline")}.`);
    part("quality-map").hidden = !q || names.length < MAPPED_STATIONS;
    show("quality", ...q && names.length < MAPPED_STATIONS ? [qualityTable(names, q, minQ)] : []);
    if (!q || names.length < MAPPED_STATIONS)
        return;
    const values = names.flatMap((_, i) => names.map((__, k) => i === k ? null : q[Math.max(i, k)][Math.min(i, k)]));
    const colours = {label: "Q", including: [0, current.reduce((a, b) => Math.max(Number(a), Number(b)), 10) || 0]};
    figureShow(part("quality-map"), {
        x: {label: "station", names}, y: {label: "station", names}, series: [],
        heat: {columns: names.length, rows: names.length, values, colours: {...colours, fixed: true}, alarmBelow: minQ},
    });
}

/**
 * @param {string[]} names
 * @param {Triangle} q
 * @param {number} minQ
 */
function qualityTable(names, q, minQ) {
    const short = shortNames(names, 12);
    /** @type {(n: number) => Element} */
    const heading = n => element("th", {title: names[n]}, short[n]);
    const rows = names.slice(1).map((name, row) => element("tr", {}, heading(row + 1), ...q[row + 1].map((value, k) =>
        element("td", {class: qualityTone(value, minQ), title: `${name} − ${names[k]}`}, fixed(value, 1)))));
    return element("table", {class: "matrix"}, ...rows,
        element("tr", {}, element("th", {}), ...names.slice(1).map((_, n) => heading(n))));
}

/**
 * Data is still of use under the milder alarms.
 * @param {string} cause
 */
function alarmTone(cause) {
    const mild = ["clock_step", "misplaced", "clipping", "disk_nearly_full", "close_approach"];
    return mild.includes(cause) ? "warn" : "bad";
}

/**
 * @param {Station} station
 * @param {Alarm[]} alarms
 * @param {number} minQ
 */
function stationState(station, alarms, minQ) {
    const alarm = alarms.find(each => each.station === station.name);
    if (alarm)
        return {tone: alarmTone(alarm.cause), title: alarm.title, rank: alarmTone(alarm.cause) === "bad" ? 0 : 1};
    if (station.state === "waiting")
        return {tone: "idle", title: "waiting", rank: 2};
    if (alarms.some(each => each.station === null && each.cause === "silent"))
        return {tone: "idle", title: "not heard", rank: 2};
    if (station.late)
        return {tone: "warn", title: "late", rank: 1};
    if (qualityTone(station.q, minQ) === "bad")
        return {tone: "warn", title: "no peak", rank: 1};
    return {tone: "good", title: "ok", rank: 3};
}

/** @param {Station} station */
function gpsWords({report, satellites}) {
    const count = report && report.satellites !== null ? report.satellites : satellites;
    const words = count === null ? [] : [`${fixed(count, 0)} sat.`];
    if (report && report.gps !== "none")
        words.unshift(report.gps);
    else if (report && !report.pps_watched && count === null)
        words.push("PPS unwatched");
    return words.join(", ") || "–";
}

/** @param {Station} station */
function levelParts({report}) {
    if (!report || report.level === null)
        return ["–"];
    return [element("meter", {value: report.level, max: 0.5, high: 0.4, optimum: 0.2}),
        `${fixed(100 * report.level, 0)}%`];
}

/**
 * @param {Station[]} stations
 * @param {Alarm[]} alarms
 * @param {number} minQ
 */
function stationTiles(stations, alarms, minQ) {
    if (stations.length < TILED_STATIONS)
        return [];
    return [element("div", {class: "tiles"}, ...stations.map(station => {
        const {tone, title, rank} = stationState(station, alarms, minQ);
        return element("span", {class: tone, title: `${station.name}: ${title}`, "data-station": station.name},
            rank < 2 ? "!" : "");
    }))];
}

/**
 * In a long table, the stations in trouble come first.
 * @param {Station[]} stations
 * @param {Alarm[]} alarms
 * @param {number} minQ
 * @param {string} chosen
 */
function stationTable(stations, alarms, minQ, chosen) {
    const entries = stations.map(station => ({station, state: stationState(station, alarms, minQ)}));
    if (stations.length >= TILED_STATIONS)
        entries.sort((a, b) => a.state.rank - b.state.rank);
    const number = {class: "number"};
    const rows = entries.map(({station, state}) => element(
        "tr", {"data-station": station.name, class: station.name === chosen ? "chosen" : ""},
        element("td", {title: station.name}, element("span", {class: "name"}, station.name)),
        element("td", {}, element("span", {class: `badge ${state.tone}`}, state.title)),
        element("td", number, fixed(station.q, 1)),
        element("td", number,
            station.behind_s === null ? "–" : duration(Math.max(station.behind_s, Number(station.age_s)))),
        element("td", {class: "number roomy"}, fixed(station.report && station.report.backlog, 0)),
        element("td", {class: "roomy"}, gpsWords(station)),
        element("td", number, ...levelParts(station))));
    return element("table", {},
        element("thead", {}, element("tr", {},
            element("th", {}, "Station"), element("th", {}, "State"),
            element("th", {class: "number", title: "Of its best baseline"}, "Q"),
            element("th", {class: "number", title: "The age of its newest frame"}, "Behind"),
            element("th", {class: "number roomy", title: "Frames in its spool"}, "Backlog"),
            element("th", {class: "roomy"}, "GPS"),
            element("th", {class: "number", title: "RMS as a share of full scale"}, "Level"))),
        element("tbody", {}, ...rows));
}
