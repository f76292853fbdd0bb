// A table that is wider than its place goes on below, in bands of columns that each repeat the first.

import { el } from "./dom.js";

const LEAST_PX = 600; // in less room there would be a band for every other column, so the table scrolls

const drawers = new WeakMap();
let paperWidth = null;

/** `draw` puts one whole table into `scroller`. This gives a function that draws it and then folds it. */
export function foldWide(scroller, draw) {
  let width = 0;
  const redraw = () => {
    const focused = scroller.contains(document.activeElement) && document.activeElement;
    draw();
    width = scroller.clientWidth;
    const room = paperWidth ?? width;
    if (room >= LEAST_PX) fold(scroller.firstChild, room);
    if (focused) focused.focus({ preventScroll: true });
  };
  // The next frame, since folding changes the height that is being observed.
  new ResizeObserver(() => requestAnimationFrame(() => scroller.clientWidth !== width && redraw())).observe(scroller);
  drawers.set(scroller, redraw);
  return redraw;
}

/** Fold every table for paper of this width, or with null for the screen again. */
export function refold(width) {
  paperWidth = width;
  for (const scroller of document.querySelectorAll(".scroller")) drawers.get(scroller)?.();
}

function fold(table, room) {
  table.style.width = "min-content";
  const rows = [...table.rows].map((row) => [...row.cells]);
  const widths = rows[0].map((cell) => Math.ceil(cell.getBoundingClientRect().width));
  table.style.width = "";
  const bands = [[]];
  let used = widths[0];
  for (let column = 1; column < widths.length; column++) {
    if (used + widths[column] > room && bands.at(-1).length) {
      bands.push([]);
      used = widths[0];
    }
    bands.at(-1).push(column);
    used += widths[column];
  }
  const continued = bands.slice(1).map((band) => {
    const [head, ...body] = rows.map((cells) => {
      const first = el(cells[0].localName, { class: cells[0].className }, cells[0].textContent);
      return el(
        "tr",
        first,
        band.map((column) => cells[column]),
      );
    });
    return el("table", { "aria-label": `${table.ariaLabel}, continued` }, el("thead", head), el("tbody", body));
  });
  table.after(...continued);
}
