// Draws the plots of a page that host/report/page/page.c wrote, and works its menus.
"use strict";
/* global element, plotFrame, plotDraw, legend, heatImage, heatKey, followPointer, followLegend */

/**
 * @typedef {(number | null)[]} Values
 * @typedef {Omit<Series, "points"> & {x?: Values, first: number, step: number, y: Values}} StoredSeries
 * @typedef {Omit<Figure, "series"> & {series: StoredSeries[], heat?: Heat}} Stored
 */

/**
 * @param {StoredSeries} stored
 * @returns {Series}
 */
function unpack(stored) {
    const {x, first, step, y} = stored;
    return {
        ...stored,
        points: y.map((value, n) => x ? [Number(x[n]), x[n] === null ? null : value] : [first + n * step, value]),
    };
}

/**
 * @param {Stored} stored
 * @param {number} width
 */
function usualHeight({x, y, sameScale}, width) {
    if (y.names && x.names)
        return Math.min(width, 200 + 24 * y.names.length);
    if (y.names)
        return 56 + Math.min(720, y.names.length * (y.names.length > 16 ? 11 : 20));
    return sameScale ? 360 : 240;
}

/**
 * @param {Element} place
 * @param {number} width
 * @param {number[] | null} range of x, or null for all of it
 */
function draw(place, width, range) {
    /** @type {Stored} */
    const stored = JSON.parse(String(place.nextSibling && place.nextSibling.textContent));
    const {heat} = stored;
    const figure = {
        ...stored, width, height: stored.height || usualHeight(stored, width), series: stored.series.map(unpack),
        x: range ? {...stored.x, including: range, fixed: true} : {fixed: Boolean(heat), ...stored.x},
        y: {fixed: Boolean(heat), ...stored.y},
    };
    const frame = plotFrame(figure);
    const drawing = plotDraw(figure, frame, heat ? heatImage(heat, frame, Boolean(figure.y.names)) : []);
    followPointer(drawing, figure, frame, wanted => draw(place, width, wanted));
    const named = figure.series.filter(series => series.name);
    place.replaceChildren(drawing);
    if (heat)
        place.append(heatKey(heat));
    if (named.length) {
        const list = legend(named.map(series => String(series.name)), named.map(series => series.colour));
        followLegend(drawing, place.appendChild(list));
    }
}

/** Draws each plot that is shown, unless it already has the right width. */
function drawAll() {
    const places = Array.from(document.querySelectorAll(".drawing"), place => ({place, width: place.clientWidth}));
    for (const {place, width} of places) {
        if (width && place.getAttribute("data-width") !== String(width)) {
            place.setAttribute("data-width", String(width));
            draw(place, Math.max(width, 240), null);
        }
    }
}

document.querySelectorAll(".menu").forEach(menu => {
    const choice = /** @type {HTMLSelectElement} */ (menu.querySelector("select"));
    const options = Array.from(menu.querySelectorAll("[data-option]"));
    choice.append(...options.map(option => element("option", {}, String(option.getAttribute("data-option")))));
    choice.addEventListener("change", () => {
        options.forEach((option, n) => option.toggleAttribute("hidden", n !== choice.selectedIndex));
        drawAll();
    });
});
const headings = Array.from(document.querySelectorAll("h2"));
if (headings.length > 2) {
    headings.forEach((heading, n) => heading.setAttribute("id", `part-${n + 1}`));
    document.querySelectorAll("header").forEach(header => header.append(element("nav", {},
        ...headings.slice(1).map(heading => element("a", {href: `#${heading.id}`}, String(heading.textContent))))));
}
window.addEventListener("resize", drawAll);
drawAll();
