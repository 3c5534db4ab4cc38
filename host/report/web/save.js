// Saves a plot as a file that stands alone, or its data as a table.
"use strict";
/* global element, svgElement, xOf, heatExtent, isoTime */
/* exported saveSvg, saveCsv */

const SAVED_STYLES = ["fill", "stroke", "stroke-width", "stroke-dasharray", "stroke-linecap", "stroke-linejoin",
    "opacity", "paint-order", "font-family", "font-size", "image-rendering"];

/**
 * @param {string} title
 * @param {string} ending
 * @param {string} type
 * @param {string} text
 */
function saveFile(title, ending, type, text) {
    const href = URL.createObjectURL(new Blob([text], {type}));
    element("a", {href, download: `${title}.${ending}`}).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/**
 * @param {string} title
 * @param {SVGElement} drawing
 * @param {Element} key its legend, which goes under it, or the key to its colours
 */
function saveSvg(title, drawing, key) {
    const parts = [drawing, ...Array.from(key.querySelectorAll("svg"))];
    let top = 24;
    const copies = parts.map(original => {
        const copy = /** @type {SVGElement} */ (original.cloneNode(true));
        const nodes = copy.querySelectorAll("*");
        original.querySelectorAll("*").forEach((node, n) => {
            const style = getComputedStyle(node);
            SAVED_STYLES.forEach(name => nodes[n].setAttribute(name, style.getPropertyValue(name)));
        });
        copy.setAttribute("y", String(top));
        top += Number(original.getAttribute("height"));
        return copy;
    });
    const names = Array.from(key.querySelectorAll("li"), item =>
        svgElement("text", {y: top += 16, fill: getComputedStyle(item).color}, `● ${item.textContent}`));
    const {color, backgroundColor} = getComputedStyle(drawing.closest(".card") || document.body);
    const file = svgElement("svg",
        {width: String(drawing.getAttribute("width")), height: top + 8, "font-family": "sans-serif", "font-size": 12},
        svgElement("rect", {width: "100%", height: "100%", fill: backgroundColor}),
        svgElement("text", {y: 16, fill: color, "font-weight": "bold"}, title), ...copies, ...names);
    saveFile(title, "svg", "image/svg+xml", new XMLSerializer().serializeToString(file));
}

/**
 * A row a point, whatever the zoom.
 * @param {string} title
 * @param {Figure} figure
 */
function saveCsv(title, {x, y, series, heat, wholeLabel}) {
    /** @type {(axis: Axis, value: number) => string | number} */
    const cell = (axis, value) => axis.names ? axis.names[Math.floor(value)] : axis.time ? isoTime(value) : value;
    /** @type {(string | number | null)[][]} */
    const rows = [];
    if (heat) {
        /** @type {(axis: Axis, share: number) => string | number} */
        const middle = (axis, share) => cell(axis, heatExtent(axis).reduce((low, high) => low + share * (high - low)));
        rows.push([y.label, x.label, heat.colours.label]);
        heat.values.forEach((value, n) => rows.push([middle(y, (Math.floor(n / heat.columns) + 0.5) / heat.rows),
            middle(x, (n % heat.columns + 0.5) / heat.columns), value]));
    } else {
        const wanted = [true, series.some(each => each.time), true, true, wholeLabel, series.some(each => each.sigma)];
        /** @type {(row: (string | number | null)[]) => number} */
        const add = row => rows.push(row.filter((_, n) => wanted[n]));
        add(["series", "time, UTC", x.label, y.label, String(wholeLabel), "sigma"]);
        series.forEach(each => each.y.forEach((value, n) => value === null || add([
            each.name || "", each.time ? isoTime(Number(each.time[n])) : null, cell(x, xOf(each, n)), value,
            Number((value + (each.zero || 0)).toPrecision(13)), each.sigma ? each.sigma[n] : null])));
    }
    // The apostrophe keeps a spreadsheet from taking a name for a formula.
    const lines = rows.map(row => row.map(value =>
        typeof value === "string" ? `"${value.replace(/^[=+@-]/, "'$&").replace(/"/g, "\"\"")}"` : value).join());
    saveFile(title, "csv", "text/csv;charset=utf-8", `${lines.join("\n")}\n`);
}
