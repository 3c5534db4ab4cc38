// A plot in a page: it is read and zoomed by mouse, touch and keyboard, and follows the page's width.
"use strict";
/* global element, svgElement, plotFrame, plotDraw, xOf, scaleShare, scaleValue, scaleText, timeText, heatSnap,
   heatExtent, heatImage, heatKey, heatText, saveSvg, saveCsv, PLOT_COLOURS */
/* exported figureShow */

/**
 * @typedef {object} Track Points that can be read in turn: a series, a map's row, or the upright marks.
 * @property {number} count
 * @property {(n: number) => number} x
 * @property {(n: number) => number | null} y NaN for all of the height
 * @property {(n: number) => string[]} lines
 */

const PRINT_WIDTH_PX = 680;
const LEAST_DRAG_PX = 3;
const MARK_REACH_PX = 6;

/**
 * @param {Figure} figure
 * @param {Frame} frame
 * @returns {Track[]}
 */
function tracksOf(figure, {across, up}) {
    const {x, y, heat, wholeLabel, marks = []} = figure;
    /** @type {(value: number) => string} */
    const where = value => `${x.label}: ${scaleText(x, across, value)}`;
    if (heat) {
        const [[left, right], [low, high]] = [heatExtent(x), heatExtent(y)];
        /** @type {(n: number) => number} */
        const middle = n => left + (n + 0.5) / heat.columns * (right - left);
        return Array.from({length: heat.rows}, (_, row) => {
            const level = low + (row + 0.5) / heat.rows * (high - low);
            return {
                count: heat.columns, x: middle, y: () => level,
                lines: n => [`${y.label}: ${scaleText(y, up, level)}`, where(middle(n)), heatText(heat, row, n)],
            };
        });
    }
    const upright = marks.filter(mark => mark.y === undefined);
    return [...figure.series.map(series => ({
        count: series.y.length, x: (/** @type {number} */ n) => xOf(series, n),
        y: (/** @type {number} */ n) => series.y[n],
        lines: (/** @type {number} */ n) => [
            series.name || "", series.time ? `time, UTC: ${timeText(Number(series.time[n]))}` : "",
            where(xOf(series, n)), `${y.label}: ${scaleText(y, up, Number(series.y[n]))}` +
                (series.sigma && series.sigma[n] ? ` ± ${series.sigma[n]}` : ""),
            wholeLabel ? `${wholeLabel}: ${scaleText(y, up, Number(series.y[n]) + (series.zero || 0))}` : ""],
    })), {
        count: upright.length, x: n => Number(upright[n].x), y: () => NaN,
        lines: n => [upright[n].detail || upright[n].label, where(Number(upright[n].x))],
    }];
}

class Viewer {
    /**
     * @param {HTMLElement} place
     * @param {Figure} figure
     */
    constructor(place, figure) {
        this.figure = figure;
        this.width = 0;
        /** @type {Zoom} */
        this.zoom = {};
        /** @type {Frame} */
        this.frame = plotFrame({...figure, series: []}, {}, PRINT_WIDTH_PX);
        /** @type {Track[]} */
        this.tracks = [];
        /** @type {number[] | null} the track and the point that are being read */
        this.cursor = null;
        /** @type {number[] | null} */
        this.dragged = null;
        this.picked = -1;
        this.drawing = svgElement("svg", {});
        this.spot = element("div", {class: "spot", hidden: ""});
        this.tip = element("div", {class: "tip", hidden: "", "aria-live": "polite"});
        this.key = element("div", {});
        this.stage = element("div", {
            class: "stage", tabindex: 0, role: "application",
            "aria-label": `${figure.y.label} against ${figure.x.label}. Arrows read, plus and minus zoom.`,
        }, this.drawing, this.spot, this.tip);
        /** @type {(text: string, title: string, act: () => void) => Element} */
        const button = (text, title, act) =>
            Object.assign(element("button", {title, "aria-label": title}, text), {onclick: act});
        const heading = place.previousElementSibling;
        const title = () => heading && heading.matches("h3") ? String(heading.textContent) : this.figure.y.label;
        place.replaceChildren(this.stage, element("div", {class: "under"}, this.key, element("div", {class: "tools"},
            button("+", "Zoom in", () => this.magnify(2)), button("−", "Zoom out", () => this.magnify(0.5)),
            button("All", "Show all", () => this.look({})),
            button("SVG", "Save as SVG", () => saveSvg(title(), this.drawing, this.key)),
            button("CSV", "Save the data as CSV", () => saveCsv(title(), this.figure)))));
        this.listen();
        // The paper's layout is not there to be measured when printing begins.
        let printing = false;
        const fit = () => this.fit(printing ? PRINT_WIDTH_PX : place.clientWidth);
        new ResizeObserver(fit).observe(place);
        for (const kind of ["beforeprint", "afterprint"]) {
            window.addEventListener(kind, () => {
                printing = kind === "beforeprint";
                fit();
            });
        }
    }

    /** @param {number} width 0 while it is hidden */
    fit(width) {
        if (width && width !== this.width) {
            this.width = width;
            this.draw();
        }
    }

    draw() {
        const {figure, figure: {heat}} = this;
        this.frame = plotFrame(figure, this.zoom, Math.max(this.width, 240));
        this.tracks = tracksOf(figure, this.frame);
        const drawing = plotDraw(figure, this.frame, heat ? heatImage(figure, heat, this.frame) : [], this.picked);
        this.drawing.replaceWith(drawing);
        this.drawing = drawing;
        const key = heat ? heatKey(heat) : this.legend();
        if (!key.isEqualNode(this.key.firstChild))
            this.key.replaceChildren(key);
        if (!this.dragged)
            this.read(this.cursor);
    }

    legend() {
        return element("ul", {class: "legend"}, ...this.figure.series.filter(({name}) => name).map(({name, colour}) => {
            const item = element("li", {class: `series-${colour % PLOT_COLOURS}`, tabindex: 0},
                element("span", {}, String(name)));
            for (const kind of ["pointerenter", "focus", "pointerleave", "blur"]) {
                item.addEventListener(kind, () => {
                    this.picked = kind === "pointerenter" || document.activeElement === item ? colour : -1;
                    this.draw();
                });
            }
            return item;
        }));
    }

    /** @param {Zoom} zoom */
    look(zoom) {
        const {figure: {x, y, heat}} = this;
        const tiny = Object.values(zoom).some(([low, high]) => !(high - low > 1e-11 * Math.abs(high)));
        if (tiny)
            return;
        this.zoom = heat ? {x: heatSnap(x, heat.columns, zoom.x), y: heatSnap(y, heat.rows, zoom.y)} : zoom;
        this.draw();
    }

    /** Whether y is zoomed with x. If not, it follows the points in sight. */
    isMap() {
        const {x, heat, sameScale, series} = this.figure;
        return !x.time && Boolean(heat || sameScale || series.some(({time}) => time));
    }

    /** @param {number} factor about the point that is being read, or else the middle */
    magnify(factor) {
        const {across, up} = this.frame;
        const [track, n] = this.cursor || [];
        /** @type {(scale: Scale, value: number) => number[]} */
        const about = (scale, value) => [-0.5, 0.5].map(side =>
            scaleValue(scale, (isNaN(value) ? 0.5 : scaleShare(scale, value)) + side / factor));
        const read = this.tracks[track];
        const x = about(across, read ? read.x(n) : NaN);
        const all = plotFrame(this.figure, {}, this.frame.width).across;
        if (x[1] - x[0] > 0.99 * (all.high - all.low))
            this.look({});
        else
            this.look(this.isMap() ? {x, y: about(up, read ? Number(read.y(n)) : NaN)} : {x});
    }

    /**
     * The pixel of a point, or null if it is out of sight. One off the scale is at the edge.
     * @param {number[]} cursor
     */
    pixelOf([track, n]) {
        const {box, toX, toY} = this.frame;
        const each = this.tracks[track];
        const y = each && n >= 0 && n < each.count ? each.y(n) : null;
        const left = y === null ? NaN : toX(each.x(n));
        const top = toY(Number(y));
        if (!(left >= box.left && left <= box.right) || (this.zoom.y && (top < box.top || top > box.bottom)))
            return null;
        return [left, Math.max(box.top, Math.min(box.bottom, top || 0))];
    }

    /** @param {number[]} pixel */
    nearest([left, top]) {
        const stretch = this.isMap() || this.figure.heat ? 1 : 8;
        let best = {distance: Infinity, cursor: /** @type {number[] | null} */ (null)};
        this.tracks.forEach((each, track) => {
            if (this.figure.heat && Math.abs(this.frame.toY(Number(each.y(0))) - top) >= best.distance)
                return;
            for (let n = 0; n < each.count; n++) {
                const [x, y] = this.pixelOf([track, n]) || [NaN, NaN];
                const marked = Math.abs(x - left) <= MARK_REACH_PX ? Math.abs(x - left) - MARK_REACH_PX : Infinity;
                const distance = Number.isNaN(each.y(n)) ? marked : Math.hypot(stretch * (x - left), y - top);
                if (distance < best.distance)
                    best = {distance, cursor: [track, n]};
            }
        });
        return best.cursor;
    }

    /** @param {number[] | null} cursor */
    read(cursor) {
        const {tip, spot} = this;
        const pixel = cursor && this.pixelOf(cursor);
        this.cursor = pixel && cursor;
        tip.hidden = spot.hidden = !pixel;
        if (!pixel || !cursor)
            return;
        const lines = this.tracks[cursor[0]].lines(cursor[1]).filter(line => line);
        if (tip.textContent !== lines.join(""))
            tip.replaceChildren(...lines.map(line => element("div", {}, line)));
        const [left, top] = pixel;
        spot.className = "spot";
        spot.style.cssText = `left: ${left}px; top: ${top}px`;
        tip.style.left = "0";
        tip.style.left = `${Math.max(0, Math.min(left + 10, this.width - tip.offsetWidth))}px`;
        tip.style.top = `${top > tip.offsetHeight + 10 ? top - tip.offsetHeight - 10 : top + 10}px`;
    }

    /**
     * Moves the cursor to the next point in sight, or to the nearest in x of the next track.
     * @param {number} along
     * @param {number} over
     */
    step(along, over) {
        const {box} = this.frame;
        if (!this.cursor)
            return this.read(this.nearest([along < 0 ? box.right : box.left, box.top]));
        let [track, n] = this.cursor;
        if (along) {
            for (n += along; n >= 0 && n < this.tracks[track].count && !this.pixelOf([track, n]);)
                n += Math.sign(along);
            return this.read(this.pixelOf([track, n]) ? [track, n] : this.cursor);
        }
        const x = this.tracks[track].x(n);
        for (track += over; this.tracks[track]; track += over) {
            const each = this.tracks[track];
            const seen = Array.from({length: each.count}, (_, k) => k).filter(k => this.pixelOf([track, k]));
            if (seen.length)
                return this.read([track, seen.sort((a, b) => Math.abs(each.x(a) - x) - Math.abs(each.x(b) - x))[0]]);
        }
    }

    /**
     * The left, top, right and bottom of a drag. One that is level takes all of the height, or on a
     * map as much of it as of the width.
     * @param {number[]} from
     * @param {number[]} to
     */
    band(from, to) {
        const {box} = this.frame;
        const [left, right] = [from[0], to[0]].sort((a, b) => a - b);
        const [top, bottom] = [from[1], to[1]].sort((a, b) => a - b);
        const half = (right - left) / (box.right - box.left) * (box.bottom - box.top) / 2;
        if (bottom - top > 20 && (this.isMap() || this.figure.heat))
            return [left, top, right, bottom];
        return this.isMap() ? [left, from[1] - half, right, from[1] + half] : [left, box.top, right, box.bottom];
    }

    /** @param {number[]} band */
    zoomTo([left, top, right, bottom]) {
        const {box, across, up} = this.frame;
        const x = [left, right].map(end => scaleValue(across, (end - box.left) / (box.right - box.left)));
        const shares = [top, bottom].map(end => (end - box.top) / (box.bottom - box.top));
        const y = (this.figure.y.names ? shares : [1 - shares[1], 1 - shares[0]]).map(share => scaleValue(up, share));
        this.look(this.isMap() || this.figure.heat ? {x, y} : {x});
    }

    listen() {
        const {stage, spot} = this;
        /** @type {(event: PointerEvent) => number[]} */
        const pixel = ({clientX, clientY}) => {
            const [{left, top}, {box}] = [stage.getBoundingClientRect(), this.frame];
            return [Math.max(box.left, Math.min(box.right, clientX - left)),
                Math.max(box.top, Math.min(box.bottom, clientY - top))];
        };
        stage.onpointerdown = event => {
            this.read(this.nearest(pixel(event)));
            this.dragged = event.button ? null : pixel(event);
            stage.setPointerCapture(event.pointerId);
        };
        stage.onpointermove = event => {
            if (!this.dragged)
                return this.read(this.nearest(pixel(event)));
            const [left, top, right, bottom] = this.band(this.dragged, pixel(event));
            if (right - left < LEAST_DRAG_PX)
                return;
            this.read(null);
            Object.assign(spot, {hidden: false, className: "band"});
            spot.style.cssText = `left: ${left}px; top: ${top}px; width: ${right - left}px; height: ${bottom - top}px`;
        };
        stage.onpointerup = stage.onpointercancel = event => {
            const band = this.dragged && event.type === "pointerup" && this.band(this.dragged, pixel(event));
            this.dragged = null;
            // A finger that taps also slips a little.
            if (band && band[2] - band[0] >= LEAST_DRAG_PX * (event.pointerType === "touch" ? 4 : 1))
                this.zoomTo(band);
            else
                this.read(band ? this.nearest(pixel(event)) : null);
        };
        stage.onpointerleave = event => event.pointerType === "touch" || this.read(null);
        stage.onblur = () => this.read(null);
        stage.ondblclick = () => this.look({});
        stage.onkeydown = event => {
            const stride = event.shiftKey ? 10 : 1;
            const down = this.figure.heat && !this.figure.y.names ? -1 : 1;
            /** @type {Record<string, () => void>} */
            const acts = {
                ArrowLeft: () => this.step(-stride, 0), ArrowRight: () => this.step(stride, 0),
                ArrowUp: () => this.step(0, -down), ArrowDown: () => this.step(0, down),
                "+": () => this.magnify(2), "=": () => this.magnify(2), "-": () => this.magnify(0.5),
                Escape: () => this.look({}),
            };
            if (acts[event.key] && !event.ctrlKey && !event.metaKey && !event.altKey) {
                event.preventDefault();
                acts[event.key]();
            }
        };
    }
}

/** @type {WeakMap<HTMLElement, Viewer>} */
const viewers = new WeakMap();

/**
 * Shows a figure, or newer data in one that is there, which keeps its zoom unless told to `forget`.
 * @param {HTMLElement} place
 * @param {Figure} figure
 */
function figureShow(place, figure, forget = false) {
    const viewer = viewers.get(place) || new Viewer(place, figure);
    viewers.set(place, viewer);
    Object.assign(viewer, {figure, width: 0}, forget ? {zoom: {}, cursor: null} : {});
    viewer.fit(place.clientWidth);
}
