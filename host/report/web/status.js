// Keeps the status page current. docs/monitoring.md describes the JSON.
"use strict";
/* global element, part, show, fixed, plural, duration, readableTime, plot, legend, qualityGrid,
   alarmTone, stationTiles, stationTable */

/**
 * @typedef {object} Status
 * @property {string | null} satellite
 * @property {number | null} slot_deg
 * @property {string | null} last_frame
 * @property {{frames: number, rows: number, disk_free_bytes: number | null, refusal: string | null}} service
 * @property {(Alarm & {text: string})[]} alarms
 * @property {(Alarm & {until: string | null})[]} cleared
 * @property {Station[]} stations
 * @property {number} min_q
 * @property {Triangle} q
 * @property {{time: string, longitude_deg: number, latitude_deg: number, height_m: number,
 *             sigma_m: number[], track: [number, number][]} | null} position
 * @property {{epoch: string, status: string, sigma_rtn_m: number[], residual_rms_ns: number} | null} orbit
 */
/**
 * @typedef {{station: string, reference: string, tdoa_ns: (number | null)[], q: (number | null)[]}} Line
 * @typedef {{start: string | null, step_s: number, baselines: Line[]}} Past
 */

const POLL_MS = 2000;
const PATIENCE_MS = 8000;
const stationChoice = /** @type {HTMLSelectElement} */ (part("station"));
const spanChoice = /** @type {HTMLSelectElement} */ (part("span"));

/**
 * @param {string} tone
 * @param {string} words
 */
function showVerdict(tone, words) {
    show("verdict", element("p", {class: `verdict ${tone}`}, words));
    document.title = `${words} · geotdoa`;
}

/** @param {Status} status */
function judge({alarms, stations, service, min_q: minQ}) {
    const waiting = stations.filter(station => station.state === "waiting").length;
    const weak = stations.filter(station => station.q !== null && station.q < minQ).length;
    if (alarms.length) {
        const grave = alarms.filter(alarm => alarmTone(alarm.cause) === "bad");
        const first = grave[0] || alarms[0];
        const more = alarms.length > 1 ? `, and ${plural(alarms.length - 1, "more alarm")}` : "";
        const subject = first.station || (first.cause === "silent" ? "Every station" : "Alarm");
        showVerdict(grave.length ? "bad" : "warn", `${subject}: ${first.title}${more}`);
    } else if (waiting) {
        showVerdict("idle", `Waiting for ${waiting} of ${stations.length} stations`);
    } else if (!service.rows) {
        showVerdict("idle", "Waiting for the first results");
    } else if (weak) {
        showVerdict("warn", `No peak at ${weak} of ${stations.length} stations`);
    } else {
        showVerdict("good", `${stations.length > 2 ? `All ${stations.length}` : "Both"} stations are working`);
    }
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
function showSatellite({position, orbit, slot_deg: slot}) {
    /** @type {[string, string][]} */
    const facts = [];
    const figures = [];
    if (position) {
        facts.push(
            ["Position", `${angle(position.longitude_deg, "E", "W")}, ${angle(position.latitude_deg, "N", "S")}`],
            ["Height", `${fixed(position.height_m / 1000, 1)} km`],
            ["Error", `${fixed(Math.hypot(...position.sigma_m) / 1000, 1)} km (1σ)`],
            ["At", readableTime(position.time)]);
        const centre = slot === null ? position.longitude_deg : slot;
        /** @type {Point[]} */
        const points = position.track.map(([longitude, latitude]) =>
            [centre + (longitude - centre + 540) % 360 - 180, latitude]);
        figures.push(plot({
            width: part("satellite").clientWidth, height: 230,
            x: {label: "longitude, ° east", including: [centre - 0.05, centre + 0.05]},
            y: {label: "latitude, ° north (the last day)", including: [-0.05, 0.05]},
            series: [{points, colour: 0, style: "dots"}, {points: points.slice(-1), colour: 1, style: "mark"}],
        }));
    } else {
        facts.push(["Position", "none yet: it needs four stations"]);
    }
    if (orbit) {
        facts.push(
            ["Orbit", `${orbit.status}, of ${orbit.epoch.slice(0, 10)}`],
            ["R, T, N error", `${orbit.sigma_rtn_m.map(sigma => fixed(sigma, 0)).join(" · ")} m`],
            ["Residuals", `${fixed(orbit.residual_rms_ns, 1)} ns RMS`]);
    } else {
        facts.push(["Orbit", "none yet"]);
    }
    show("satellite", ...figures, element("dl", {class: "facts"},
        ...facts.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)])));
}

/** @param {(number | null)[]} values */
function median(values) {
    const known = values.filter(value => value !== null).map(Number).sort((a, b) => a - b);
    return known.length ? known[Math.floor(known.length / 2)] : null;
}

/**
 * @param {Past} past
 * @param {number} minQ
 */
function showHistory({start, step_s: step, baselines}, minQ) {
    if (!start || !baselines.length) {
        show("history", element("p", {class: "muted"}, "This station has no results yet."));
        return;
    }
    const first = Date.parse(start) / 1000 + step / 2;
    /** @type {(values: (number | null)[], colour: number, zero: number) => Series} */
    const series = (values, colour, zero) => ({
        colour, points: values.map((value, bin) => [first + bin * step, value === null ? null : value - zero]),
    });
    const bins = baselines[0].q.length;
    const filled = baselines.map(line => line.q.findIndex(q => q !== null)).filter(bin => bin >= 0);
    const from = Math.min(bins - 7, ...filled);
    const width = part("history").clientWidth;
    const x = {label: "time, UTC", time: true, including: [first + from * step, first + (bins - 1) * step]};
    const medians = baselines.map(line => median(line.tdoa_ns));
    show("history",
        plot({
            width, height: 200, x, y: {label: "TDOA less its median, ns", least: 20},
            series: baselines.map((line, n) => series(line.tdoa_ns, n, Number(medians[n]))),
        }),
        plot({
            width, height: 130, x, y: {label: "Q", including: [0, minQ + 1]}, limit: minQ,
            series: baselines.map((line, n) => series(line.q, n, 0)),
        }),
        legend(baselines.map((line, n) => `${line.station} − ${line.reference}: ` +
            (medians[n] === null ? "no peak" : `${fixed(Number(medians[n]) / 1000, 3)} µs`))));
}

/** @param {Status} status */
function showStatus(status) {
    const {stations, alarms, service, min_q: minQ} = status;
    const names = stations.map(station => station.name);
    const chosen = stationChoice.value;
    show("station", ...names.map(name => element("option", {value: name}, name)));
    if (chosen !== stationChoice.value && names.includes(chosen))
        stationChoice.value = chosen;
    show("heading", status.satellite ? `geotdoa · ${status.satellite}` : "geotdoa");
    show("data-time", status.last_frame ? `newest frame ${readableTime(status.last_frame)} UTC` : "no frame yet");
    judge(status);
    showAlarms(status);
    show("tiles", ...stationTiles(stations, alarms, minQ));
    show("stations", stationTable(stations, alarms, minQ, stationChoice.value));
    show("quality", ...qualityGrid(names, status.q, minQ));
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
    const status = /** @type {Status | null} */ (await fetchJson("status.json"));
    document.body.classList.toggle("lost", !status);
    if (!status) {
        showVerdict("bad", `No answer from the service for ${duration((Date.now() - heardAt) / 1000)}`);
        return;
    }
    heardAt = Date.now();
    showStatus(status);
    const query = () => new URLSearchParams({station: stationChoice.value, span: spanChoice.value}).toString();
    const asked = query();
    const past = /** @type {Past | null} */ (await fetchJson(`history.json?${asked}`));
    if (past && asked === query())
        showHistory(past, status.min_q);
}

async function poll() {
    try {
        await refresh();
    } finally {
        setTimeout(poll, POLL_MS);
    }
}

stationChoice.addEventListener("change", refresh);
spanChoice.addEventListener("change", refresh);
document.addEventListener("click", ({target}) => {
    const holder = target instanceof Element && target.closest("[data-station]");
    if (holder) {
        stationChoice.value = holder.getAttribute("data-station") || "";
        refresh();
    }
});
poll();
