// Several series side by side, for each of some owners, buses or scenarios.

import { amount, count, extent, number } from "../format.js";
import { isMean } from "../periods/horizon.js";
import { axis, chart, COLOURS, hover, plain, short, SYMBOLS } from "./chart.js";

const MOST_BARS = 15;
const MOST_BUSES = 30;
const DEFAULT_COLOURS = [COLOURS.grey, COLOURS.blue, COLOURS.orange, COLOURS.green];

// By position, since ids may look like numbers or dates, or be equal once shortened.
const labelAxis = (title, ids) =>
  axis(title, {
    tickvals: ids.map((_, index) => index),
    ticktext: ids.map((id) => short(id, 16)),
    showgrid: false,
    zeroline: false,
    range: [-0.6, ids.length - 0.4],
  });

/** A series is {name, values, colour?}. Of many ids, those with the largest values are kept. */
export function bars(title, caption, ids, given, unit) {
  // One period of a large result lacks some fields.
  const series = given.filter(({ values }) => !values.some((value) => value === undefined || Number.isNaN(value)));
  if (!series.length) return null;
  const size = (index) => Math.max(...series.map(({ values }) => Math.abs(values[index] ?? 0)));
  let kept = ids.map((_, index) => index);
  if (ids.length > MOST_BARS) kept = kept.sort((a, b) => size(b) - size(a)).slice(0, MOST_BARS);
  const isAlone = given.length === 1;
  const traces = series.map(({ name, values, colour }, place) => ({
    type: "bar",
    orientation: "h",
    name: plain(name),
    x: kept.map((index) => values[index]),
    text: isAlone ? kept.map((index) => amount(values[index])) : undefined,
    textposition: "outside",
    marker: { color: colour ?? (isAlone ? COLOURS.blue : DEFAULT_COLOURS[given.indexOf(series[place])]) },
    ...hover(kept.map((index) => `${ids[index]} · ${name}: ${number(values[index])}`)),
  }));
  const cut = ids.length > MOST_BARS ? ` The ${MOST_BARS} largest of ${number(ids.length)}.` : "";
  const yaxis = {
    ...labelAxis(
      "",
      kept.map((index) => ids[index]),
    ),
    range: [kept.length - 0.4, -0.6],
  };
  const [low, high] = extent([0, ...traces.flatMap(({ x }) => x)]);
  const room = (isAlone ? 0.25 : 0.08) * (high - low) || 1; // for the figures beside the bars
  const xaxis = axis(unit, { tickangle: 0, nticks: 5, range: [low < -1e-6 ? low - room : 0, high + room] });
  const legend = { orientation: "h", x: 1, xanchor: "right", y: 1.02, yanchor: "bottom", bgcolor: "rgba(0,0,0,0)" };
  const layout = { xaxis, yaxis, legend, bargap: 0.3, showlegend: !isAlone };
  return chart(title, caption + cut, traces, layout, { height: Math.max(240, 90 + 24 * kept.length) });
}

/** `outcomes` are [name, clearing result] pairs, the benchmark first. */
export function pricesByBus(outcomes, periods) {
  const ids = outcomes[0][1].buses.map(({ id }) => id);
  const series = outcomes.map(([name, { buses }]) => ({ name, values: buses.map(({ price }) => price) }));
  const caption = isMean(periods) ? "Means over time, not weighted by demand." : "";
  if (ids.length === 1) {
    return bars(
      "Price",
      caption,
      series.map(({ name }) => name),
      [{ name: "price", values: series.map(({ values }) => values[0]) }],
      "Price per MWh",
    );
  }
  const isMany = ids.length > MOST_BUSES;
  const traces = series.map(({ name, values }, place) => {
    const order = ids.map((_, index) => index).filter((index) => !isMany || values[index] !== null);
    if (isMany) order.sort((a, b) => values[b] - values[a]);
    return {
      name: plain(name),
      mode: isMany ? "lines" : "markers",
      y: order.map((index) => values[index]),
      line: { color: DEFAULT_COLOURS[place], width: 2.5 },
      marker: { color: DEFAULT_COLOURS[place], size: 10, symbol: SYMBOLS[place] },
      ...hover(order.map((index) => `Bus ${ids[index]} · ${name}: ${number(values[index])}`)),
    };
  });
  const xaxis = isMany
    ? axis(`${count(ids.length, "bus", "buses")}, dearest first`)
    : { ...labelAxis("Bus", ids), showgrid: true };
  return chart("Prices by bus", caption, traces, { xaxis, yaxis: axis("Price per MWh") });
}
