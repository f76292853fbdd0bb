// The time axis that a result's charts share, with its zoom, its pointer and its picked period.
// It counts hours from the start, so a period has its true width and its id is only ever a label.

import { el, fill } from "../dom.js";
import { duration } from "../periods/horizon.js";
import { areaOf, axis, chart } from "./chart.js";
import { fitted, markup, widest } from "./text.js";

export const DENSE = 500; // periods, past which their steps run together
const [DATE_PX, LABEL_PX, LABEL_GAP_PX, RIGHT_PX] = [76, 200, 14, 20];
const TALL_PX = 400; // the top of a taller chart may be off the screen
const CLICK_PX = 4;
const DOUBLE_CLICK_MS = 400;
const STRIDES = [1, 2, 3, 4, 6, 12, 24, 48, 96, 168, 336, 672]; // in periods, which are mostly hours
// Plotly's own reset goes back to the last range that it was given, which may be another chart's zoom.
const CONFIG = {
  doubleClick: "autosize",
  doubleClickDelay: DOUBLE_CLICK_MS,
  modeBarButtons: [["zoomIn2d", "zoomOut2d", "pan2d", "autoScale2d", "toImage"]],
};

/** A time goes under its date. */
function labelsOf(ids, room, others) {
  const parted = ids.map((id) => id.split(/(?<=^.{6,}\d)[ T](?=\d\d?:)/u));
  return widest(parted.flat()) <= room ? parted : fitted(ids, room, { lines: 2, others });
}

export class Timeline {
  #charts = [];
  #onPick;
  #picked = null;
  #beforeClicks = null; // a double click undoes the zoom, and so must not pick too
  #pressedAt = -Infinity;
  #range;

  constructor(periods, onPick) {
    let end = 0;
    this.periods = periods;
    this.edges = [0, ...periods.map(({ hours }) => (end += hours))];
    this.#range = [0, end];
    this.#onPick = onPick;
  }

  /** The position of the period that holds an hour, or of the nearest. */
  #periodAt(hour) {
    let [low, high] = [0, this.periods.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (this.edges[middle] <= hour) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** Labels begin at their periods' starts, as many as have room on an axis `length` px long. */
  #axis(length) {
    const [from, to] = this.#range;
    const [first, last] = this.#range.map((hour) => this.#periodAt(hour));
    const most = Math.min(LABEL_PX, Math.max(length / 3 - LABEL_GAP_PX, DATE_PX));
    const labels = (places, others) =>
      labelsOf(
        places.map((index) => this.periods[index].id),
        most,
        others,
      );
    const needs = (...places) => widest(labels(places).flat()) + LABEL_GAP_PX;
    const least = (needs(first, last) * (last - first + 1)) / length;
    const isEven = this.periods.every(({ hours }) => hours === this.periods[0].hours);
    const stride = isEven ? (STRIDES.find((each) => each >= least) ?? 168 * Math.ceil(least / 168)) : 1;
    const ids = this.periods.slice(first, last + 1).map(({ id }) => id);
    const shown = [];
    for (let index = Math.ceil(first / stride) * stride, free = 0; index <= last; index += stride) {
      const at = (length * (this.edges[index] - from)) / (to - from);
      if (at < free) continue;
      const end = at + needs(index);
      if (end > length + RIGHT_PX) continue;
      shown.push(index);
      free = end - LABEL_GAP_PX / 4;
    }
    return axis("Period", {
      type: "linear",
      range: [from, to],
      minallowed: 0,
      maxallowed: this.edges.at(-1),
      tickvals: shown.map((index) => this.edges[index]),
      ticktext: labels(shown, ids).map(markup),
      ticklabelposition: "outside right",
      ticklabelstandoff: 3,
      tickangle: 0,
      ticks: "outside",
      tickcolor: "#c5ced6",
      zeroline: false,
      automargin: "height",
    });
  }

  /** `read(index, down)` gives the [name, text] pairs that the pointer shows in a period, `down` from 0 to 1. */
  chart(title, caption, { traces, yaxis, read, height = 180 }) {
    const layout = {
      xaxis: (length) => this.#axis(length),
      yaxis: { ...yaxis, fixedrange: true },
      margin: { l: 72, r: RIGHT_PX }, // so that most charts' periods stand in line
      hovermode: false,
      showlegend: true,
    };
    const listeners = {
      plotly_doubleclick: () => this.#onPick(this.#beforeClicks),
      plotly_afterplot: () => this.#place(each),
      plotly_relayout: (change) => this.#zoom(each.node.firstChild.layout.xaxis.range, change),
    };
    const hint = this.periods.length > DENSE ? " Drag to zoom, and double-click to go back." : "";
    const figure = chart(title, caption + hint, traces, layout, { wide: true, height, listeners, config: CONFIG });
    const each = { node: figure.lastChild, marker: el("div.picked", { hidden: true }) };
    each.node.classList.add("over-time");
    each.node.append(each.marker, this.#pointer(each.node, read));
    this.#charts.push(each);
    return figure;
  }

  mark(index) {
    this.#picked = index;
    for (const each of this.#charts) this.#place(each);
  }

  #zoom([from, to], change) {
    if (!Object.keys(change).some((name) => name.startsWith("xaxis"))) return;
    this.#range = change["xaxis.autorange"] ? [0, this.edges.at(-1)] : [from, to];
    for (const { node } of this.#charts) node.redraw();
  }

  /** Laid over the chart, since having plotly draw it would draw a year again at every step. */
  #place({ node, marker }) {
    const [area, frame] = [areaOf(node), node.getBoundingClientRect()];
    const [from, to] = this.#range;
    const [start, end] = [this.edges[this.#picked], this.edges[this.#picked + 1]];
    marker.hidden = !area || this.#picked === null || end <= from || start >= to;
    if (marker.hidden) return;
    const [left, right] = [Math.max(start, from), Math.min(end, to)].map(
      (at) => (area.width * (at - from)) / (to - from),
    );
    Object.assign(marker.style, {
      left: `${area.left - frame.left + left}px`,
      width: `${right - left}px`,
      top: `${area.top - frame.top}px`,
      height: `${area.height}px`,
    });
  }

  /** Plotly would hover on the nearest corner of a step, which is half the time the next period's. */
  #pointer(node, read) {
    const readout = el("div.readout", { hidden: true });
    const under = ({ clientX: x, clientY: y, target }) => {
      const [area, [from, to]] = [areaOf(node), this.#range];
      if (!area || target.closest(".modebar") || x < area.left || x > area.right || y < area.top || y > area.bottom)
        return null;
      return this.#periodAt(from + ((to - from) * (x - area.left)) / area.width);
    };
    node.onpointerdown = (pressed) => {
      if (pressed.timeStamp - this.#pressedAt > DOUBLE_CLICK_MS) this.#beforeClicks = this.#picked;
      this.#pressedAt = pressed.timeStamp;
      const index = under(pressed);
      const release = ({ clientX }) => Math.abs(clientX - pressed.clientX) < CLICK_PX && this.#onPick(index);
      // Plotly covers the page while the button is down, so the release does not reach the chart.
      if (index !== null && !pressed.button) addEventListener("pointerup", release, { once: true });
    };
    node.onpointerleave = () => (readout.hidden = true);
    node.onpointermove = (event) => {
      const index = under(event);
      readout.hidden = index === null;
      if (index === null) return;
      const { id, hours } = this.periods[index];
      const [area, frame] = [areaOf(node), node.getBoundingClientRect()];
      const down = (event.clientY - area.top) / area.height;
      const rows = read(index, down).map(([name, text]) => el("p", el("span", name), el("span", text)));
      fill(readout, el("p", el("strong", id), el("span", duration(hours))), rows);
      const x = event.clientX - frame.left;
      readout.style.top = area.height > TALL_PX ? `${event.clientY - frame.top + 14}px` : "";
      readout.style.left = `${Math.max(x > node.clientWidth / 2 ? x - readout.offsetWidth - 14 : x + 14, 0)}px`;
    };
    return readout;
  }
}
