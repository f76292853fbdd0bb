// Fits a chart's text to its width: names on axes, numbers on axes, titles and the legend. Margins grow to hold
// them, so the picture between the axes keeps its height. All of that text comes in as written, and is escaped here.

import { extent, sum } from "../format.js";
import { fitted, LEADING, markup, SIZE, widest, widthOf } from "./text.js";

const LINE = LEADING * SIZE;
const GAP = 10;
const COLOUR_BAR = 76;
const LONGEST_NAME = 320;
const MOST_WRAPPED_ROWS = 20;
// Plotly's measures of a legend: an entry's symbol with its gaps, and a row.
const [LEGEND_SYMBOL, LEGEND_ROW] = [45, 19];

const heightOf = (labels, size = SIZE) => LEADING * size * Math.max(1, ...labels.map(({ length }) => length));

/** About the longest number that plotly will write on an axis. */
function numberWidth({ range, type }, traces, key) {
  const [low, high] = extent(range ?? traces.flatMap((trace) => extent(trace[key] ?? [])));
  if (low > high) return 0;
  const largest = Math.max(-low, high, 1e-9);
  const unit = largest < 1e6 || type === "log" ? 1 : 1000 ** Math.min(Math.floor(Math.log10(largest) / 3), 4);
  const step = type === "log" ? low : (high - low || 1) / 8;
  const digits = Math.min(Math.max(Math.ceil(-Math.log10(step / unit)), 0), 12);
  const text = (largest / unit).toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  return widthOf(`${low < 0 ? "−" : ""}${text}${unit > 1 ? "M" : ""}`);
}

/** Returns the px that the title takes. */
function fitTitle(owner, room, lines = 2) {
  if (!owner.title?.text) {
    delete owner.title;
    return 0;
  }
  const [title] = fitted([owner.title.text], room, { lines });
  owner.title = { ...owner.title, text: markup(title) };
  return heightOf([title]) + GAP;
}

/** Returns the width of the labels, and the height that they need. */
function fitRows(axis, width) {
  const { names, rowHeight = 0 } = axis;
  const size = axis.tickfont?.size;
  const lines = names.length > MOST_WRAPPED_ROWS ? 1 : 3;
  const labels = fitted(names, Math.min(0.4 * width, LONGEST_NAME), { lines, size });
  axis.ticktext = labels.map(markup);
  const row = Math.max(rowHeight, heightOf(labels, size) + (lines > 1 ? 8 : 1));
  return [widest(labels.flat(), size), names.length * row];
}

/** Names stand level where they have room, and else on end, as many as fit. Returns their height. */
function fitColumns(axis, length) {
  const slot = length / axis.names.length;
  const isLevel = slot > 80 || widest(axis.names) < slot - GAP;
  const some = (list) => list.filter((_, index) => isLevel || index % Math.ceil((LINE + 2) / slot) === 0);
  const labels = isLevel ? fitted(axis.names, slot - GAP, { lines: 3 }) : fitted(some(axis.names), 130);
  Object.assign(axis, { tickvals: some(axis.tickvals), ticktext: labels.map(markup), tickangle: isLevel ? 0 : -90 });
  return isLevel ? heightOf(labels) : widest(labels.flat());
}

function legendRows(names, room) {
  const widths = names.map((name) => LEGEND_SYMBOL + widthOf(name));
  if (sum(widths) + GAP < room) return 1;
  return Math.ceil(names.length / Math.max(Math.floor((room - GAP) / Math.max(...widths)), 1));
}

/**
 * Plotly's traces and layout. `height` is that between the axes. An axis may have `names` for its `tickvals`,
 * and `xaxis` may be a function of its length.
 */
export function arranged(given, { xaxis: across, yaxis: down, margin: least, height: wanted, ...rest }, width) {
  const copy = (axis) => structuredClone(axis);
  const traces = given.map((trace) => ({ ...trace }));
  const yaxis = copy(down);
  const [labelWidth, needed] = yaxis.names ? fitRows(yaxis, width) : [numberWidth(yaxis, traces, "y"), 0];
  const height = Math.max(wanted, needed);
  const margin = { l: 0, r: 2 * GAP, t: GAP, b: 0, ...least };
  if (yaxis.visible !== false) margin.l = Math.max(margin.l, labelWidth + fitTitle(yaxis, height) + GAP + 4);
  for (const trace of traces.filter(({ colorbar }) => colorbar)) {
    trace.colorbar = copy(trace.colorbar);
    fitTitle(trace.colorbar, height - 2 * GAP, 1);
    margin.r = COLOUR_BAR + GAP;
  }

  const length = width - margin.l - margin.r;
  const xaxis = typeof across === "function" ? across(length) : copy(across);
  if (xaxis.visible !== false) {
    const written = (xaxis.ticktext ?? []).map((text) => text.split("<br>"));
    margin.b += (xaxis.names ? fitColumns(xaxis, length) : heightOf(written)) + GAP + 4;
    margin.b += fitTitle(xaxis, length + 2 * Math.min(margin.l, margin.r) - GAP);
    // Should a zoom make the numbers longer, plotly stands them on end.
    const room = Math.floor(length / (numberWidth(xaxis, traces, "x") + 2 * GAP));
    if (!xaxis.tickvals) Object.assign(xaxis, { nticks: Math.min(Math.max(room, 2), 10), autotickangles: [0, 90] });
  }

  const listed = traces.filter(({ name, showlegend }) => name && showlegend !== false);
  const room = width - margin.r;
  const names = fitted(
    listed.map(({ name }) => name),
    Math.min(room - LEGEND_SYMBOL - 2 * GAP, LONGEST_NAME),
  );
  listed.forEach((trace, index) => (trace.name = markup(names[index])));
  const showlegend = rest.showlegend ?? listed.length > 1;
  if (showlegend && listed.length) margin.t += LEGEND_ROW * legendRows(names.flat(), room) + GAP;
  const legend = {
    orientation: "h",
    traceorder: "normal",
    x: -Math.max(margin.l - 2, 0.1) / length, // from left of the axes, plotly lets it take the whole width
    xanchor: "left",
    y: 1 + 6 / height,
    yanchor: "bottom",
    maxheight: 2000,
    uirevision: names.join(), // what the reader has hidden stays hidden
  };
  const whole = Math.ceil(margin.t + height + margin.b);
  return { traces, layout: { ...rest, xaxis, yaxis, margin, legend, showlegend, width, height: whole } };
}
