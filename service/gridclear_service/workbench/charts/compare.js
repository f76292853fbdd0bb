// Several series side by side, for each of some owners, buses or scenarios.

import { amount, count, extent, number, price } from "../format.js";
import { isMean } from "../periods/horizon.js";
import { axis, chart, COLOURS, hover, rowsAxis, SYMBOLS } from "./chart.js";
import { brief, widest } from "./text.js";

const MOST_BARS = 15;
const MOST_BUSES = 30;
const DEFAULT_COLOURS = [COLOURS.grey, COLOURS.blue, COLOURS.orange, COLOURS.green];

const [BAR_PX, FIGURE_SIZE] = [17, 11];

/** A series is {name, values, colour?}. Of many ids, those with the largest values are kept. */
export function bars(title, caption, ids, given, unit, format = amount) {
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
    name,
    x: kept.map((index) => values[index]),
    text: kept.map((index) => brief(values[index], format)),
    textfont: { size: FIGURE_SIZE },
    constraintext: "none",
    textposition: "outside",
    marker: { color: colour ?? (isAlone ? COLOURS.blue : DEFAULT_COLOURS[given.indexOf(series[place])]) },
    ...hover(kept.map((index) => `${ids[index]} · ${name}: ${number(values[index])}`)),
  }));
  const cut = ids.length > MOST_BARS ? ` The ${MOST_BARS} largest of ${number(ids.length)}.` : "";
  const yaxis = rowsAxis(
    kept.map((index) => ids[index]),
    { showgrid: false, rowHeight: (BAR_PX * series.length) / 0.7 },
  );
  // Numbers on end would take their room from the rows.
  const xaxis = (length) => axis(unit, { range: rangeWithFigures(traces, length), tickangle: 0, fixedrange: true });
  return chart(title, (caption + cut).trim(), traces, { xaxis, yaxis, bargap: 0.3, showlegend: !isAlone }, { height: 120 });
}

/** The range of an axis `length` px long that leaves room for the figure at the end of each bar. */
function rangeWithFigures(traces, length) {
  const [low, high] = extent([0, ...traces.flatMap(({ x }) => x)]);
  const room = (isOnSide) => {
    const figures = traces.flatMap(({ x, text }) => text.filter((_, index) => isOnSide(x[index])));
    return figures.length ? widest(figures, FIGURE_SIZE) + 10 : 0;
  };
  const [left, right] = [room((value) => value < 0), room((value) => value >= 0)];
  const span = Math.max(high - low, 0.01); // rounding must not fill the chart
  const perPx = span / Math.max(length - left - right, 10);
  return [low - left * perPx, low + span + right * perPx];
}

/** `outcomes` are [name, clearing result] pairs, the benchmark first. */
export function pricesByBus(outcomes, periods, note = "") {
  const ids = outcomes[0][1].buses.map(({ id }) => id);
  const series = outcomes.map(([name, { buses }]) => ({ name, values: buses.map(({ price }) => price) }));
  const caption = `${note}${isMean(periods) ? " Means over time, not weighted by demand." : ""}`.trim();
  if (ids.length === 1) {
    return bars(
      "Price in each case",
      caption,
      series.map(({ name }) => name),
      [{ name: "price", values: series.map(({ values }) => values[0]) }],
      "Price per MWh",
      price,
    );
  }
  const isMany = ids.length > MOST_BUSES;
  const isInRows = !isMany && ids.some(({ length }) => length > 3);
  const traces = series.map(({ name, values }, place) => {
    const order = ids.map((_, index) => index).filter((index) => !isMany || values[index] !== null);
    if (isMany) order.sort((a, b) => values[b] - values[a]);
    return {
      name,
      mode: isMany ? "lines" : "markers",
      [isInRows ? "x" : "y"]: order.map((index) => values[index]),
      [isInRows ? "y" : "x"]: order.map((_, rank) => rank),
      line: { color: DEFAULT_COLOURS[place], width: 2.5 },
      marker: { color: DEFAULT_COLOURS[place], size: 10, symbol: SYMBOLS[place] },
      ...hover(order.map((index) => `Bus ${ids[index]} · ${name}: ${number(values[index])}`)),
    };
  });
  const prices = axis("Price per MWh");
  const buses = isMany
    ? axis(`${count(ids.length, "bus", "buses")}, dearest first`)
    : axis("Bus", { names: ids, tickvals: [...ids.keys()], zeroline: false, range: [-0.5, ids.length - 0.5] });
  const layout = isInRows ? { xaxis: prices, yaxis: rowsAxis(ids) } : { xaxis: buses, yaxis: prices };
  return chart("Prices by bus", caption, traces, layout);
}
