// Draws the plots of a page that host/report/page/page.c wrote, and works its menus and tables.
"use strict";
/* global element, figureShow */

const SHOWN_ROWS = 24;

document.querySelectorAll("table").forEach(table => {
    const rows = Array.from(table.tBodies[0].rows);
    rows.forEach(row => Array.from(row.cells).forEach((cell, n) =>
        cell.setAttribute("data-label", String(table.rows[0].cells[n].textContent))));
    if (rows.length <= SHOWN_ROWS)
        return;
    const more = element("button", {class: "more"}, `Show all ${rows.length} rows`);
    rows.slice(SHOWN_ROWS).forEach(row => row.classList.add("folded"));
    more.onclick = () => {
        rows.forEach(row => row.classList.remove("folded"));
        more.remove();
    };
    table.after(more);
});
document.querySelectorAll(".menu").forEach(menu => {
    const choice = /** @type {HTMLSelectElement} */ (menu.querySelector("select"));
    const options = Array.from(menu.querySelectorAll("[data-option]"));
    choice.append(...options.map(option => element("option", {}, String(option.getAttribute("data-option")))));
    choice.onchange = () =>
        options.forEach((option, n) => option.toggleAttribute("hidden", n !== choice.selectedIndex));
});
const headings = Array.from(document.querySelectorAll("h2"));
if (headings.length > 2) {
    headings.forEach((heading, n) => heading.setAttribute("id", `part-${n + 1}`));
    document.querySelectorAll("header").forEach(header => header.append(element("nav", {},
        ...headings.slice(1).map(heading => element("a", {href: `#${heading.id}`}, String(heading.textContent))))));
}
document.querySelectorAll("figure > script").forEach(data =>
    figureShow(/** @type {HTMLElement} */ (data.previousSibling), JSON.parse(String(data.textContent))));
