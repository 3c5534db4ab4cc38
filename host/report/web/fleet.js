// The status page's view of a fleet: its satellites, its next approaches, and the plots of one slot.
"use strict";
/* global element, part, show, fixed, readableTime, figureShow, satelliteDoubt */
/* exported showFleet, showMembers, memberChoice, memberDoubt */

/**
 * @typedef {{time: string, satellite: string, other: string, distance_m: number, sigma_m: number | null,
 *            probability: number | null, risky: boolean, poor: boolean}} Approach
 * @typedef {Pick<Status, "satellite" | "slot_deg" | "box" | "position" | "orbit" | "no_position"> &
 *           {name: string, stations: number, q: number | null, last_row: string | null}} Member
 * @typedef {{chosen: string, satellites: Member[], approach_km: number, approach_count: number,
 *            approaches: Approach[], plots: string | null}} Fleet
 * @typedef {{name: string} & Record<string, {caption: string, figure: Figure} | undefined>} Slot
 */

const FLEET_PLOTS = {
    separations: "Separations", eccentricity: "Eccentricity vectors", inclination: "Inclination vectors",
};
const memberChoice = /** @type {HTMLSelectElement} */ (part("member"));
const slotChoice = /** @type {HTMLSelectElement} */ (part("slot"));
/** @type {{mark: string | null, slots: Slot[]}} */
const fetched = {mark: null, slots: []};

/**
 * What is wrong with one satellite, or else "".
 * @param {Member} member
 * @param {Status} status
 */
function memberDoubt({name, q, ...member}, status) {
    if (q === null ? member.last_row : q < status.min_q)
        return `${name}: ${q === null ? "no new results" : "no peak at a station"}`;
    return member.no_position ? `${name}: no new position: ${member.no_position}` :
        satelliteDoubt({...status, ...member, stations: status.stations, satellite: name});
}

/** @param {Status} status */
function showMembers(status) {
    const {fleet} = status;
    part("members-card").hidden = !fleet;
    if (!fleet)
        return;
    for (const label of Array.from(document.querySelectorAll(".whose")))
        label.textContent = ` · ${fleet.chosen}`;
    show("member", ...fleet.satellites.map(({name}) => element("option", {value: name}, name)));
    memberChoice.value = fleet.chosen;
    const number = {class: "number"};
    const rows = fleet.satellites.map(member => {
        const doubt = memberDoubt(member, status);
        const [tone, words] = doubt ? ["warn", doubt] : member.last_row ? ["good", "ok"] : ["idle", "waiting"];
        return element("tr", {"data-satellite": member.name, class: member.name === fleet.chosen ? "chosen" : ""},
            element("td", {title: member.name}, element("span", {class: "name"}, member.name)),
            element("td", {}, element("span", {class: `badge ${tone}`}, words)),
            element("td", number, fixed(member.stations, 0)), element("td", number, fixed(member.q, 1)),
            element("td", {class: "roomy"}, member.last_row ? readableTime(member.last_row) : "–"),
            element("td", {class: "roomy"}, member.orbit ? member.orbit.epoch.slice(0, 10) : "–"));
    });
    show("members", element("table", {},
        element("thead", {}, element("tr", {},
            element("th", {}, "Satellite"), element("th", {}, "State"),
            element("th", {...number, title: "That have results now"}, "Stations"),
            element("th", {...number, title: "Of the worst of those"}, "Q"),
            element("th", {class: "roomy"}, "Newest row"), element("th", {class: "roomy"}, "Newest orbit"))),
        element("tbody", {}, ...rows)));
}

/** @param {Approach[]} approaches */
function approachTable(approaches) {
    const number = {class: "number"};
    const rows = approaches.map(({time, satellite, other, probability, risky, poor, ...rest}) => element("tr", {},
        element("td", {}, readableTime(time).slice(0, 16)),
        element("td", {class: "pair"}, `${satellite} – ${other}${poor ? " (poor orbit)" : ""}`),
        element("td", number, `${fixed(rest.distance_m, 0)} ± ${fixed(rest.sigma_m, 0)}`),
        element("td", number, element("span", {class: risky ? "badge bad" : ""},
            probability ? probability.toExponential(1) : fixed(probability, 0)))));
    return element("table", {},
        element("thead", {}, element("tr", {},
            element("th", {}, "Time, UTC"), element("th", {}, "Satellites"), element("th", number, "Distance, m"),
            element("th", {...number, title: "Of collision"}, "Probability"))),
        element("tbody", {}, ...rows));
}

/** @param {boolean} forget */
function showSlot(forget) {
    const slot = fetched.slots.find(({name}) => name === slotChoice.value);
    for (const [id, title] of Object.entries(FLEET_PLOTS)) {
        const plot = slot && slot[title];
        part(`${id}-plot`).hidden = !plot;
        if (plot) {
            figureShow(part(id), plot.figure, forget);
            show(`${id}-note`, plot.caption);
        }
    }
}

/**
 * @param {Fleet | null} fleet
 * @param {(address: string) => Promise<unknown>} fetchJson
 */
async function showFleet(fleet, fetchJson) {
    part("fleet").hidden = !fleet;
    if (!fleet)
        return;
    const {approaches, approach_count: count, approach_km: near} = fleet;
    show("approaches", ...(count ? [approachTable(approaches)] : []));
    show("approaches-note", count ? `Predicted under ${near} km: ${count} in all.` :
        fleet.plots ? `No approach under ${near} km is predicted.` : "There is no orbit yet.");
    const slots = fleet.plots && fleet.plots !== fetched.mark && await fetchJson("fleet.json");
    if (!slots)
        return;
    Object.assign(fetched, {mark: fleet.plots, slots});
    show("slot", ...fetched.slots.map(({name}) => element("option", {value: name}, name)));
    slotChoice.hidden = fetched.slots.length < 2;
    showSlot(false);
}

slotChoice.onchange = () => showSlot(true);
