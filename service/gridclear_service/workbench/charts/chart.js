// The frame and the look that all charts share. Text from users must pass through `plain`: plotly reads tags.

import { el } from "../dom.js";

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

export const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
export const short = (text, most = 22) => plain(text.length > most ? `${text.slice(0, most - 1)}…` : text);
export const hover = (texts) => ({ hovertext: texts.map(plain), hoverinfo: "text" });

export const axis = (title, more) => ({
  title: { text: title, standoff: 8, font: { color: "#566573", size: 12 } },
  gridcolor: "#edf0f3",
  zerolinecolor: "#c5ced6",
  automargin: true,
  ticklabelstandoff: 4,
  exponentformat: "none",
  separatethousands: true,
  ...more,
});

export const colourBar = (title) => ({
  title: { text: title, side: "right", font: { color: "#566573", size: 12 } },
  thickness: 10,
  outlinewidth: 0,
  exponentformat: "none",
  separatethousands: true,
});

const LOOK = {
  font: { family: 'Inter, system-ui, "Segoe UI", sans-serif', size: 12, color: COLOURS.ink },
  margin: { l: 10, r: 10, t: 10, b: 10 },
  legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
  hovermode: "closest",
  hoverlabel: { bgcolor: COLOURS.ink, bordercolor: COLOURS.ink, font: { color: "#fff" } },
};
// The buttons are listed, so that none can send a chart elsewhere.
const CONFIG = {
  displaylogo: false,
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
    if (isNew) for (const [name, listener] of Object.entries(this.listeners)) this.firstChild.on(name, listener);
    await drawing;
    this.removeAttribute("aria-busy");
  }

  #plot() {
    const layout = { ...structuredClone(LOOK), ...this.layout(this.#width), width: this.#width };
    this.style.height = `${layout.height}px`;
    return Plotly.react(this.firstChild, this.traces, layout, this.config);
  }
}
customElements.define("gridclear-chart", Chart);

/** `layout` may be a function of the width. `listeners` are for plotly's events, and `config` adds to its settings. */
export function chart(title, caption, traces, layout, { wide = false, height = 300, listeners = {}, config } = {}) {
  const node = Object.assign(el("gridclear-chart", { "aria-busy": "true" }, el("div")), {
    traces,
    layout: (width) => ({ height, ...(typeof layout === "function" ? layout(width) : layout) }),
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
