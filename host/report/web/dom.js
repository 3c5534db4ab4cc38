// Builds elements and words. Text only ever enters a page as text, never as markup.
"use strict";
/* exported element, svgElement, part, show, fixed, plural, duration, readableTime */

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
        else if (child instanceof HTMLCanvasElement || !old.cloneNode().isEqualNode(child.cloneNode()))
            old.replaceWith(child);
        else if (!old.isEqualNode(child))
            mend(old, child);
    });
    present.slice(children.length).forEach(old => old.remove());
}

/**
 * @param {number | null} value
 * @param {number} decimals
 */
function fixed(value, decimals) {
    if (value === null)
        return "–";
    const digits = {minimumFractionDigits: decimals, maximumFractionDigits: decimals};
    return value.toLocaleString("en", digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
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
    return time ? time.replace("T", " ").replace(/(\.\d*)?Z$/, "") : "the start";
}
