// Keeps the status page current. docs/reference/monitoring.md describes the JSON.
"use strict";
/* global element, part, show, fixed, plural, duration, readableTime, figureShow, showQuality,
   alarmTone, stationTiles, stationTable, showFleet, showMembers, memberChoice, memberDoubt */

/**
 * @typedef {object} Status
 * @property {string | null} satellite
 * @property {number | null} slot_deg
 * @property {{east_deg: number, north_deg: number | null}} box
 * @property {Fleet | null} fleet
 * @property {string | null} last_frame
 * @property {number | null} age_s
 * @property {string | null} no_position
 * @property {{frames: number, rows: number, disk_free_bytes: number | null, refusal: string | null}} service
 * @property {(Alarm & {text: string})[]} alarms
 * @property {(Alarm & {until: string | null})[]} cleared
 * @property {Station[]} stations
 * @property {number} min_q
 * @property {Triangle | null} q
 * @property {{time: string, longitude_deg: number, latitude_deg: number, height_m: number,
 *             sigma_m: number[], track: [number, number][], track_times: string[]} | null} position
 * @property {{epoch: string, status: string, sigma_rtn_m: number[], residual_rms_ns: number,
 *             longitude_deg: number | null, inclination_deg: number, eccentricity: number} | null} orbit
 */
/**
 * @typedef {{station: string, reference: string, tdoa_ns: (number | null)[], q: (number | null)[]}} Line
 * @typedef {{start: string | null, step_s: number, baselines: Line[], count: number}} Past
 */

const POLL_MS = 2000;
const PATIENCE_MS = 8000;
const HISTORY_LINES = 8;
// From an orbit's noon to the end of the next day, and an hour for that day's fit.
const OLD_ORBIT_MS = 37 * 3600e3;
// A position errs along the line of sight, which is within 8.7° of the vertical at 42,164 km.
const ERROR_DEG_PER_M = 8.7 / 42164e3;
const stationChoice = /** @type {HTMLSelectElement} */ (part("station"));
const spanChoice = /** @type {HTMLSelectElement} */ (part("span"));
const firstChoice = /** @type {HTMLSelectElement} */ (part("first"));
// The choices live in the address, so that a reload or a link keeps them.
const chosen = new URLSearchParams(location.hash.slice(1));

/**
 * @param {string} tone
 * @param {string} words
 */
function showVerdict(tone, words) {
    show("verdict", element("p", {class: `verdict ${tone}`}, words));
    document.title = `${words} · geotdoa`;
}

/** @param {Station[]} stations */
function named(stations) {
    const more = stations.length > 6 ? ` and ${stations.length - 6} more` : "";
    return stations.slice(0, 6).map(station => station.name).join(", ") + more;
}

/**
 * @param {number} longitude
 * @param {number} centre
 */
function eastOf(longitude, centre) {
    return (longitude - centre + 540) % 360 - 180;
}

/**
 * What is wrong with the satellite's place or its orbit, or else "".
 * @param {Status} status
 */
function satelliteDoubt({satellite, position, orbit, box, slot_deg: slot, last_frame: lastFrame}) {
    const name = satellite || "The satellite";
    /** @type {(longitude: number | null, latitude: number, margin: number) => boolean} */
    const outside = (longitude, latitude, margin) => slot !== null && longitude !== null &&
        (Math.abs(eastOf(longitude, slot)) > box.east_deg + margin ||
            (box.north_deg !== null && Math.abs(latitude) > box.north_deg + margin));
    if (position && outside(position.longitude_deg, position.latitude_deg,
        2 * Math.hypot(...position.sigma_m) * ERROR_DEG_PER_M))
        return `${name} is outside its box of ±${box.east_deg}° at ${readableTime(position.time)}`;
    if (!orbit)
        return "";
    const date = orbit.epoch.slice(0, 10);
    if (orbit.status === "poor")
        return `${name}: the orbit of ${date} is poor`;
    if (Date.parse(String(lastFrame)) - Date.parse(orbit.epoch) > OLD_ORBIT_MS)
        return `${name} has no orbit after ${date}`;
    return outside(orbit.longitude_deg, orbit.inclination_deg, 0) ?
        `${name} left its box of ±${box.east_deg}° on ${date}` : "";
}

/**
 * @param {Status} status
 * @returns {[string, string]} the tone and the words
 */
function judge(status) {
    const {alarms, stations, service, fleet, min_q: minQ, no_position: noPosition} = status;
    const waiting = stations.filter(station => station.state === "waiting");
    const late = stations.filter(station => station.late);
    const weak = stations.filter(station => station.q !== null && station.q < minQ);
    const unmatched = stations.filter(station => station.q === null);
    // Neighbours may always have a close approach ahead, which must not hide other news.
    const news = alarms.filter(alarm => alarm.cause !== "close_approach");
    if (news.length) {
        const grave = news.filter(alarm => alarmTone(alarm.cause) === "bad");
        const first = grave[0] || news[0];
        const alike = stations.filter(({name}) =>
            alarms.some(alarm => alarm.cause === first.cause && alarm.station === name));
        const others = alarms.length - (alike.length || 1);
        const subject = named(alike) || (first.cause === "silent" ? "Every station" : "Alarm");
        return [grave.length ? "bad" : "warn",
            `${subject}: ${first.title}${others ? `, and ${plural(others, "more alarm")}` : ""}`];
    }
    if (late.length === stations.length)
        return ["warn", `Every station is late: the newest frame came ${duration(Number(status.age_s))} ago`];
    if (late.length)
        return ["warn", `${named(late)}: late`];
    if (waiting.length || !service.rows)
        return [alarms.length ? "warn" : "idle", `Waiting for ${named(waiting) || "the first results"}`];
    if (weak.length || unmatched.length)
        return ["warn", weak.length ? `${named(weak)}: no peak` : `${named(unmatched)}: no new results`];
    if (noPosition && !fleet)
        return ["warn", `No new position: ${noPosition}`];
    const doubt = fleet ? fleet.satellites.map(member => memberDoubt(member, status)).find(Boolean) :
        satelliteDoubt(status);
    if (doubt || alarms.length)
        return ["warn", doubt || alarms[0].text];
    return ["good", `${stations.length > 2 ? `All ${stations.length}` : "Both"} stations are working`];
}

/**
 * @param {Alarm} alarm
 * @param {string} tone
 * @param {string} text
 * @param {string} when
 */
function alarmItem(alarm, tone, text, when) {
    return element("li", {},
        ...(alarm.station === null ? [] : [element("strong", {}, alarm.station)]),
        element("span", {class: `badge ${tone}`}, alarm.title),
        element("span", {class: "text"}, text), element("span", {class: "muted"}, when));
}

/** @param {Status} status */
function showAlarms({alarms, cleared}) {
    const open = alarms.map(alarm =>
        alarmItem(alarm, alarmTone(alarm.cause), alarm.text, `since ${readableTime(alarm.since)}`));
    show("alarms", ...(open.length ? [element("ul", {class: "card alarms"}, ...open)] : []));
    const past = cleared.map(alarm =>
        alarmItem(alarm, "idle", "", `${readableTime(alarm.since)} to ${readableTime(alarm.until)}`));
    show("cleared", ...(past.length ? [element("ul", {class: "card alarms"},
        element("li", {}, element("strong", {}, "Cleared alarms")), ...past)] : []));
}

/**
 * @param {number} degrees
 * @param {string} positive
 * @param {string} negative
 */
function angle(degrees, positive, negative) {
    return `${fixed(Math.abs(degrees), 4)}° ${degrees < 0 ? negative : positive}`;
}

/** @param {Status} status */
function showSatellite({position, orbit, stations, box, slot_deg: slot, no_position: noPosition}) {
    /** @type {[string, string][]} */
    const facts = noPosition ? [["No new position", noPosition]] : [];
    part("track").hidden = !position;
    if (position) {
        facts.push(
            ["Position", `${angle(position.longitude_deg, "E", "W")}, ${angle(position.latitude_deg, "N", "S")}`],
            ["Height", `${fixed(position.height_m / 1000, 1)} km`],
            ["Error", `${fixed(Math.hypot(...position.sigma_m) / 1000, 1)} km (1σ)`],
            ["At", readableTime(position.time)]);
        const centre = slot === null ? position.longitude_deg : slot;
        const x = position.track.map(([longitude]) => centre + eastOf(longitude, centre));
        const y = position.track.map(([, latitude]) => latitude);
        const time = position.track_times.map(text => Date.parse(text) / 1000);
        const {east_deg: east} = box;
        const north = box.north_deg || Math.max(...y.map(Math.abs));
        figureShow(part("track"), {
            height: 260, sameScale: box.north_deg !== null, x: {label: "longitude, ° east"},
            y: {label: "latitude, ° north (the last day)"},
            marks: [{label: `±${east}°`, x: centre - east, xEnd: centre + east, y: -north, yEnd: north}],
            series: [{x, y, time, colour: 0, style: "dots"},
                {x: x.slice(-1), y: y.slice(-1), time: time.slice(-1), colour: 1, style: "mark"}],
        });
    } else if (!noPosition) {
        facts.push(["Position", stations.length < 4 ? "none: it needs four stations" :
            slot === null ? "none: the settings give no slot" : "none yet"]);
    }
    facts.push(["Orbit", orbit ? `${orbit.status}, of ${orbit.epoch.slice(0, 10)}` : "none yet"]);
    if (orbit && orbit.longitude_deg !== null) {
        facts.push(["Mean longitude", angle(orbit.longitude_deg, "E", "W")],
            ["Inclination", `${fixed(orbit.inclination_deg, 4)}°`], ["Eccentricity", fixed(orbit.eccentricity, 6)]);
    }
    if (orbit) {
        const errors = ["radial", "along track", "normal"]
            .map((way, n) => `${fixed(orbit.sigma_rtn_m[n], 0)}\u00a0m ${way}`);
        facts.push(["Its error (1σ)", errors.join(", ")], ["Residuals", `${fixed(orbit.residual_rms_ns, 1)} ns rms`]);
    }
    show("satellite", ...facts.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));
}

/** @param {(number | null)[]} values */
function median(values) {
    const known = values.filter(value => value !== null).map(Number).sort((a, b) => a - b);
    return known.length ? known[Math.floor(known.length / 2)] : null;
}

let plotted = "";

/**
 * @param {Past} past
 * @param {number} minQ
 */
function showHistory({start, step_s: step, baselines, count}, minQ) {
    const empty = !start || !baselines.length;
    part("no-history").hidden = !empty;
    part("history").hidden = empty;
    firstChoice.hidden = count <= HISTORY_LINES;
    show("first", ...Array.from({length: Math.ceil(count / HISTORY_LINES)}, (_, n) => n * HISTORY_LINES).map(value =>
        element("option", {value}, `baselines ${value + 1}–${Math.min(count, value + HISTORY_LINES)} of ${count}`)));
    firstChoice.value = chosen.get("first") || "0";
    if (empty)
        return;
    const first = Date.parse(String(start)) / 1000 + step / 2;
    const bins = baselines[0].q.length;
    const filled = baselines.map(line => line.q.findIndex(q => q !== null)).filter(bin => bin >= 0);
    const including = [first + Math.min(bins - 7, ...filled) * step, first + (bins - 1) * step];
    const x = {label: "time, UTC", time: true, including};
    const lines = baselines.map((line, colour) => ({first, step, colour, name: `${line.station} − ${line.reference}`}));
    const forget = plotted !== chosen.toString();
    plotted = chosen.toString();
    figureShow(part("tdoa"), {
        height: 200, x, y: {label: "TDOA less its median, ns", least: 20}, wholeLabel: "TDOA, ns",
        series: baselines.map(({tdoa_ns: values}, n) => {
            const zero = Number(median(values));
            const y = values.map(value => value === null ? null : Math.round(10 * (value - zero)) / 10);
            return {...lines[n], zero, y};
        }),
    }, forget);
    figureShow(part("q"), {
        height: 150, x, y: {label: "Q", including: [0, minQ + 1]}, marks: [{label: "min_q", y: minQ}],
        series: baselines.map((line, n) => ({...lines[n], y: line.q})),
    }, forget);
}

/** @param {Status} status */
function showStatus(status) {
    const {stations, alarms, service, min_q: minQ} = status;
    const names = stations.map(station => station.name);
    if (!names.includes(chosen.get("station") || ""))
        chosen.set("station", names[0]);
    show("station", ...names.map(name => element("option", {value: name}, name)));
    stationChoice.value = String(chosen.get("station"));
    show("heading", status.satellite && !status.fleet ? `geotdoa · ${status.satellite}` : "geotdoa");
    show("data-time", status.last_frame ?
        `newest frame ${readableTime(status.last_frame)}, ${duration(Number(status.age_s))} ago` : "no frame yet");
    showVerdict(...judge(status));
    showAlarms(status);
    showMembers(status);
    show("tiles", ...stationTiles(stations, alarms, minQ));
    show("stations", stationTable(stations, alarms, minQ, stationChoice.value));
    showQuality(names, status.q, minQ);
    showSatellite(status);
    const free = service.disk_free_bytes === null ? "" : ` · ${fixed(service.disk_free_bytes / 1e9, 1)} GB free`;
    show("service", `${plural(service.frames, "frame")} and ${plural(service.rows, "row")} since the service started`,
        free, service.refusal ? ` · last refusal: ${service.refusal}` : "");
}

/**
 * Gives null if the service does not answer.
 * @param {string} address
 * @returns {Promise<unknown>}
 */
async function fetchJson(address) {
    const control = new AbortController();
    const timer = setTimeout(() => control.abort(), PATIENCE_MS);
    try {
        const response = await fetch(address, {signal: control.signal});
        return response.ok ? await response.json() : null;
    } catch {
        return null;
    } finally {
        clearTimeout(timer);
    }
}

let heardAt = Date.now();

async function refresh() {
    const before = chosen.get("satellite");
    let status = /** @type {Status | null} */ (await fetchJson(`status.json?${chosen}`));
    if (before !== chosen.get("satellite"))
        return;
    // The settings may no longer have that satellite.
    if (!status && before !== null && (status = /** @type {Status | null} */ (await fetchJson("status.json"))))
        chosen.delete("satellite");
    document.body.classList.toggle("lost", !status);
    if (!status) {
        showVerdict("bad", `No answer from the service for ${duration((Date.now() - heardAt) / 1000)}`);
        return;
    }
    heardAt = Date.now();
    showStatus(status);
    await showFleet(status.fleet, fetchJson);
    const asked = chosen.toString();
    const past = /** @type {Past | null} */ (await fetchJson(`history.json?${asked}`));
    if (past && asked === chosen.toString())
        showHistory(past, status.min_q);
}

async function poll() {
    try {
        await refresh();
    } finally {
        setTimeout(poll, POLL_MS);
    }
}

/**
 * @param {string} key
 * @param {string} value
 */
function choose(key, value) {
    if (key === "station" || key === "satellite")
        chosen.delete("first");
    chosen.set(key, value);
    history.replaceState(null, "", `#${chosen}`);
    refresh();
}

spanChoice.value = chosen.get("span") === "day" ? "day" : "hour";
chosen.set("span", spanChoice.value);
for (const choice of [stationChoice, spanChoice, firstChoice])
    choice.onchange = () => choose(choice.id, choice.value);
memberChoice.onchange = () => choose("satellite", memberChoice.value);
document.addEventListener("click", ({target}) => {
    for (const key of ["station", "satellite"]) {
        const holder = target instanceof Element && target.closest(`[data-${key}]`);
        if (holder)
            choose(key, holder.getAttribute(`data-${key}`) || "");
    }
});
poll();
