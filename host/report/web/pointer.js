// What the pointer does over a plot: it reads values, zooms along x, and picks out a series.
"use strict";
/* global element, svgElement, scaleShare, scaleValue, scaleText, heatReading */
/* exported followPointer, followLegend */

const REACH_PX = 30;
const tip = document.body.appendChild(element("div", {class: "tip", hidden: ""}));

/**
 * Lines that describe what is at a pixel.
 * @param {Figure & {heat?: Heat}} figure
 * @param {Frame} frame
 * @param {number} left
 * @param {number} top
 */
function reading({x, y, series, heat}, {box, across, up, toX, toY}, left, top) {
    const share = {x: (left - box.left) / (box.right - box.left), y: (top - box.top) / (box.bottom - box.top)};
    if (share.x < 0 || share.x >= 1 || share.y <= 0 || share.y >= 1)
        return [];
    if (heat) {
        const along = y.names ? share.y : 1 - share.y;
        return [scaleText(y, up, scaleValue(up, along)), scaleText(x, across, scaleValue(across, share.x)),
            heatReading(heat, share.x, along)];
    }
    let nearest = {distance: REACH_PX, name: "", at: 0, value: 0};
    for (const {points, name = ""} of series) {
        for (const [at, value] of points) {
            const distance = value === null ? Infinity : Math.hypot(toX(at) - left, toY(value) - top);
            if (distance < nearest.distance && scaleShare(across, at) >= 0)
                nearest = {distance, name, at, value: Number(value)};
        }
    }
    return nearest.distance < REACH_PX ? [nearest.name, `${x.label}: ${scaleText(x, across, nearest.at)}`,
        `${y.label}: ${scaleText(y, up, nearest.value)}`] : [];
}

/**
 * @param {SVGElement} drawing
 * @param {Figure & {heat?: Heat}} figure
 * @param {Frame} frame
 * @param {(range: number[] | null) => void} zoom given null to go back
 */
function followPointer(drawing, figure, frame, zoom) {
    const {box, across} = frame;
    const band = svgElement("rect", {class: "band", y: box.top, height: box.bottom - box.top, width: 0});
    drawing.append(band);
    /** @type {number | null} */
    let start = null;
    /** @type {(event: PointerEvent) => number[]} */
    const pixel = event => {
        const place = drawing.getBoundingClientRect();
        return [event.clientX - place.left, event.clientY - place.top];
    };
    const rest = () => {
        start = null;
        tip.hidden = true;
        band.setAttribute("width", "0");
    };
    drawing.addEventListener("pointerdown", event => {
        start = figure.heat || figure.sameScale ? null : pixel(event)[0];
    });
    drawing.addEventListener("pointermove", event => {
        const [left, top] = pixel(event);
        const lines = start === null ? reading(figure, frame, left, top) : [];
        tip.hidden = !lines.length;
        tip.replaceChildren(...lines.map(line => element("div", {}, line)));
        tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, window.innerWidth - tip.offsetWidth - 20))}px`;
        tip.style.top = `${event.clientY + 14}px`;
        if (start !== null) {
            band.setAttribute("x", String(Math.min(start, left)));
            band.setAttribute("width", String(Math.abs(start - left)));
        }
    });
    drawing.addEventListener("pointerup", event => {
        const ends = start === null ? [0, 0] : [start, pixel(event)[0]].sort((a, b) => a - b);
        rest();
        if (ends[1] - ends[0] > 8)
            zoom(ends.map(end => scaleValue(across, (end - box.left) / (box.right - box.left))));
    });
    drawing.addEventListener("pointerleave", rest);
    drawing.addEventListener("dblclick", () => zoom(null));
}

/**
 * @param {SVGElement} drawing
 * @param {Element} list its legend, whose items have the class of their series' colour
 */
function followLegend(drawing, list) {
    /** @type {(colour: string) => void} */
    const pick = colour => drawing.querySelectorAll("path[class*=series]").forEach(path =>
        path.classList.toggle("dimmed", colour !== "" && !path.classList.contains(colour)));
    for (const item of Array.from(list.children))
        item.addEventListener("pointerenter", () => pick(item.className));
    list.addEventListener("pointerleave", () => pick(""));
}
