// The frame and the look that all charts share. Names of traces, titles and `names` of axes are given as written.

import { el } from "../dom.js";
import { Labels } from "./labels.js";
import { arranged } from "./layout.js";
import { FONT, markup, SIZE, wrapped } from "./text.js";

document.head.append(el("link", { rel: "stylesheet", href: new URL("charts.css", import.meta.url) }));

// Okabe and Ito's colours and viridis, which stay distinct under colour blindness.
export const COLOURS = {
  blue: "#0072b2",
  orange: "#e69f00",
  green: "#009e73",
  red: "#d55e00",
  sky: "#56b4e9",
  pink: "#cc79a7",
  yellow: "#f0e442",
  olive: "#a39a1c",
  grey: "#9aa7b3",
  ink: "#17222e",
};
export const SERIES = [
  COLOURS.blue,
  COLOURS.orange,
  COLOURS.green,
  COLOURS.pink,
  COLOURS.sky,
  COLOURS.red,
  COLOURS.ink,
];
export const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross", "x"];
export const SCALE = "Viridis";

const HOVER_PX = 240;

/** Each text is a string, or a list of lines. */
export const hover = (texts) => ({
  hovertext: texts.map((text) => markup([text].flat().flatMap((line) => wrapped(line, HOVER_PX)))),
  hoverinfo: "text",
});

const NUMBERS = { exponentformat: "B", minexponent: 5, separatethousands: true }; // 250,000, but 2.5M

export const axis = (title, more) => ({
  title: { text: title, standoff: 8, font: { color: "#566573", size: 12 } },
  gridcolor: "#edf0f3",
  zerolinecolor: "#c5ced6",
  automargin: true,
  ticklabelstandoff: 6,
  ...NUMBERS,
  ...more,
});

/** A row for each name, from the top. By position, since names may look like numbers or dates. */
export const rowsAxis = (names, more) =>
  axis("", {
    names,
    tickvals: names.map((_, row) => row),
    range: [names.length - 0.5, -0.5],
    zeroline: false,
    ...more,
  });

export const colourBar = (title, side = "right") => ({
  title: { text: title, side, font: { color: "#566573", size: 12 } },
  thickness: 10,
  outlinewidth: 0,
  ...NUMBERS,
});

const LOOK = {
  font: { family: FONT, size: SIZE, color: COLOURS.ink },
  hovermode: "closest",
  hoverlabel: { bgcolor: COLOURS.ink, bordercolor: COLOURS.ink, align: "left", font: { color: "#fff", size: SIZE } },
};
// The buttons are listed, so that none can send a chart elsewhere.
const CONFIG = {
  displaylogo: false,
  doubleClick: "reset",
  showTips: false,
  modeBarButtons: [["zoomIn2d", "zoomOut2d", "pan2d", "resetScale2d", "toImage"]],
};

/** A chart is drawn once it is on the page and has a width, and again when that changes. */
class Chart extends HTMLElement {
  #width = 0;
  #observer = new ResizeObserver(() => requestAnimationFrame(() => this.#draw()));

  connectedCallback() {
    this.#observer.observe(this);
  }

  disconnectedCallback() {
    this.#observer.disconnect();
    if (this.#width) Plotly.purge(this.firstChild);
    this.#width = 0;
  }

  /** After a change to `traces`, or to what `layout` gives. */
  redraw() {
    if (this.#width) this.#plot();
  }

  async #draw() {
    if (!this.clientWidth || this.clientWidth === this.#width) return;
    const isNew = !this.#width;
    this.#width = this.clientWidth;
    const drawing = this.#plot();
    if (isNew) {
      for (const [name, listener] of Object.entries(this.listeners)) this.firstChild.on(name, listener);
      const isZoom = (change) => Object.keys(change).some((name) => /^[xy]axis/.test(name));
      this.firstChild.on("plotly_relayout", (change) => isZoom(change) && this.#label());
    }
    await drawing;
  }

  async #plot() {
    this.setAttribute("aria-busy", "true");
    const { traces, layout } = arranged(this.traces, this.layout(this.#width), this.#width);
    this.style.height = `${layout.height}px`;
    await Plotly.react(this.firstChild, traces, { ...structuredClone(LOOK), ...layout }, this.config);
    await this.#label();
    this.removeAttribute("aria-busy");
  }

  async #label() {
    const area = this.labels && this.#width && areaOf(this);
    if (!area?.width) return;
    const { xaxis, yaxis } = this.firstChild.layout;
    const room = new Labels(area, xaxis.range, yaxis.range);
    this.labels(room);
    await Plotly.relayout(this.firstChild, { annotations: room.annotations });
  }
}
customElements.define("gridclear-chart", Chart);

/** The box between a chart's axes, once it is drawn. */
export const areaOf = (node) => node.querySelector(".nsewdrag")?.getBoundingClientRect();

export const redraw = (figure, traces) => Object.assign(figure.querySelector("gridclear-chart"), { traces }).redraw();

/**
 * `layout` is what `arranged` takes, or a function of the width that gives it. `labels` is handed a `Labels` to fill.
 * `listeners` are for plotly's events, and `config` adds to its settings.
 */
export function chart(title, caption, traces, layout, options = {}) {
  const { wide = false, height = 230, labels, listeners = {}, config } = options;
  const node = Object.assign(el("gridclear-chart", { "aria-busy": "true" }, el("div")), {
    traces,
    layout: (width) => ({ height, ...(typeof layout === "function" ? layout(width) : layout) }),
    labels,
    listeners,
    config: { ...CONFIG, ...config },
  });
  node.style.height = `${height}px`;
  return el(
    wide ? "figure.card.wide" : "figure.card",
    { "aria-label": title },
    el("figcaption", el("h2", title), caption && el("p.hint", caption)),
    node,
  );
}
