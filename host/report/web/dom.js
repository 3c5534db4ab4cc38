// Builds elements and words. Text only ever enters a page as text, never as markup.
"use strict";
/* exported element, svgElement, part, show, fixed, plural, duration, readableTime, shortNames */

/** @typedef {Record<string, string | number>} Attributes */
/** @typedef {Node | string} Child */

/**
 * @template {Element} T
 * @param {T} node
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function furnish(node, attributes, children) {
    for (const [name, value] of Object.entries(attributes))
        node.setAttribute(name, String(value));
    node.append(...children);
    return node;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function element(tag, attributes, ...children) {
    return furnish(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function svgElement(tag, attributes, ...children) {
    return furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id */
function part(id) {
    const found = document.getElementById(id);
    if (!found)
        throw new Error(`the page has no ${id}`);
    return found;
}

/**
 * Fills a part of the page. What has not changed stays, with its selection and scrolling.
 * @param {string} id
 * @param {Child[]} children
 */
function show(id, ...children) {
    const place = part(id);
    const wanted = document.createDocumentFragment();
    wanted.append(...children);
    mend(place, wanted);
}

/**
 * @param {Node} node
 * @param {Node} wanted whose children `node` is to have
 */
function mend(node, wanted) {
    const present = Array.from(node.childNodes);
    const children = Array.from(wanted.childNodes);
    children.forEach((child, index) => {
        const old = present[index];
        if (!old)
            node.appendChild(child);
        else if (old.isEqualNode(child))
            return;
        else if (old.cloneNode().isEqualNode(child.cloneNode()))
            mend(old, child);
        else
            old.replaceWith(child);
    });
    present.slice(children.length).forEach(old => old.remove());
}

/** @type {Intl.NumberFormat[]} by decimals, as one is slow to make */
const formats = [];

/**
 * @param {number | null} value
 * @param {number} decimals
 */
function fixed(value, decimals) {
    if (value === null)
        return "–";
    formats[decimals] = formats[decimals] ||
        new Intl.NumberFormat("en", {minimumFractionDigits: decimals, maximumFractionDigits: decimals});
    return formats[decimals].format(value).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

/**
 * @param {number} count
 * @param {string} noun
 */
function plural(count, noun) {
    return `${fixed(count, 0)} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} seconds */
function duration(seconds) {
    if (seconds < 120)
        return `${fixed(seconds, 0)} s`;
    if (seconds < 7200)
        return `${fixed(seconds / 60, 0)} min`;
    return seconds < 172800 ? `${fixed(seconds / 3600, 0)} h` : `${fixed(seconds / 86400, 0)} days`;
}

/** @param {string | null} time in ISO 8601 */
function readableTime(time) {
    return time ? time.replace("T", " ").replace(/(\.\d*)?Z$/, " UTC") : "the start";
}

/**
 * Names cut to so many letters, around where each first differs from its likest.
 * @param {string[]} names
 * @param {number} most
 */
function shortNames(names, most) {
    const sorted = [...names].sort().map(name => Array.from(name));
    const places = new Map(sorted.map((letters, n) => [letters.join(""), n]));
    const cuts = names.map(name => {
        const n = Number(places.get(name));
        const letters = sorted[n];
        const same = Math.max(...[sorted[n - 1], sorted[n + 1]].map((other = []) =>
            [...letters, ""].findIndex((letter, k) => letter !== other[k])));
        if (letters.length <= most)
            return name;
        if (same < most - 1)
            return `${letters.slice(0, most - 1).join("")}…`;
        const head = Math.floor(most / 3);
        const end = Math.min(letters.length, same + 4);
        const tail = letters.slice(end - (most - head - 2), end).join("");
        return `${letters.slice(0, head).join("")}…${tail}${end < letters.length ? "…" : ""}`;
    });
    return new Set(cuts).size === cuts.length ? cuts : cuts.map((cut, n) => `${n + 1} ${cut}`);
}
