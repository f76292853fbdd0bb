import { axis, chart, COLOURS, hover, SERIES, SYMBOLS } from "../charts/chart.js";
import { networks } from "../charts/network.js";
import { amount, extent, number, price } from "../format.js";
import { moneySpan } from "../periods/horizon.js";
import { bidsChart, netPositions, strategyOf } from "./bids.js";
import { averagePrice, tiles } from "./figures.js";

const MOST_UNITS = 7;
const payoff = (peak) => peak.profit + peak.contract_payoff;

export function bestResponseView(result, request) {
  const { periods, gain_bound: bound } = result;
  const firms = [{ ...result, id: request?.player.id ?? "This owner" }];
  const hasCurve = result.profit_curve.length > 0;
  const hasPeaks = !periods && !hasCurve && strategyOf(result) === "unit_multiplier";
  // Held bids have one ceiling, for the whole horizon, so a period of them has none.
  const ceiling = bound === undefined ? moneySpan(periods) : `of at most ${amount(bound)}`;
  const note = `${bound === null ? "no ceiling is known" : ceiling}${result.contract_mw ? "; with its contract" : ""}`;
  return [
    tiles(
      ["Profit before", amount(result.profit_before), moneySpan(periods)],
      ["Profit after", amount(result.profit), moneySpan(periods)],
      ["Gain", amount(result.gain), note],
      ["Average price after", price(averagePrice(result.outcome, periods)), "per MWh"],
    ),
    hasCurve ? profitCurve(result) : hasPeaks ? portfolioPeaks(result) : bidsChart(firms, result.units, periods),
    Boolean(result.contract_mw || result.purchased_mw) && netPositions(firms, periods),
    result.residual_demand.length > 0 && residualDemand(result),
    networks(request?.market, [["Prices after the response", result.outcome]], periods),
  ];
}

const bestName = ({ proof }) => (proof === "global" ? "Best" : "Best found");

/** Markups run up to the cap, far past the one at which the firm stops selling. That level stretch is cut short. */
function markupRange({ profit_curve: curve, markup, peaks }) {
  const [first, last] = [curve[0], curve.at(-1)];
  const level = curve[curve.findLastIndex(({ profit }) => Math.abs(profit - last.profit) > 0.005) + 1];
  const width = Math.max(level.markup, markup, ...peaks.map((peak) => peak.markup)) - first.markup;
  const end = first.markup + 1.15 * width;
  return width > 0 && end < last.markup ? { range: [first.markup - 0.02 * width, end] } : {};
}

function profitCurve(result) {
  const isMarkup = strategyOf(result) === "firm_markup";
  const bid = (point) => (isMarkup ? point.markup : (point.multiplier ?? point.units[0].multiplier));
  const marks = (name, peaks, marker) => ({
    name,
    mode: "markers",
    x: peaks.map(bid),
    y: peaks.map(payoff),
    marker,
    cliponaxis: false,
    ...hover(peaks.map((peak) => `${name}: ${amount(payoff(peak))} at ${number(bid(peak))}`)),
  });
  const curve = result.profit_curve;
  const traces = [
    {
      name: "Profit",
      mode: "lines",
      x: curve.map(bid),
      y: curve.map(({ profit }) => profit),
      line: { color: COLOURS.blue, width: 2.5 },
      hovertemplate: "%{y:,.2f} at %{x:.3f}<extra></extra>",
    },
    marks("Lower peak", result.peaks, { color: COLOURS.orange, size: 11, symbol: "diamond" }),
    marks(bestName(result), [result], { color: COLOURS.red, size: 16, symbol: "star" }),
  ];
  const xaxis = isMarkup ? axis("Markup per MWh", markupRange(result)) : axis("Bid, as a multiple of true cost");
  const layout = { xaxis, yaxis: axis("Profit an hour") };
  const caption = "What each bid would earn if its rivals kept theirs, with any contract included.";
  return chart("Profit against the bid", caption, traces, layout, { wide: true });
}

/** Several units have a profit surface, not a curve: each peak is a row of their bids, at the height of its profit. */
function portfolioPeaks(result) {
  const peaks = [result, ...result.peaks];
  const departure = (index) => Math.abs(Math.log(result.units[index].multiplier));
  const shown = result.units
    .map((_, index) => index)
    .sort((a, b) => departure(b) - departure(a))
    .slice(0, MOST_UNITS)
    .sort((a, b) => a - b);
  const bidsAt = (peak) => extent(shown.map((index) => peak.units[index].multiplier));
  const rows = peaks.map((peak) => ({
    mode: "lines",
    x: bidsAt(peak),
    y: [payoff(peak), payoff(peak)],
    line: { color: "#c5ced6" },
    showlegend: false,
    hoverinfo: "skip",
  }));
  const units = shown.map((index, place) => ({
    name: result.units[index].id,
    mode: "markers",
    x: peaks.map((peak) => peak.units[index].multiplier),
    y: peaks.map(payoff),
    marker: { color: SERIES[place], symbol: SYMBOLS[place % SYMBOLS.length], size: place ? 9 : 17 },
    ...hover(peaks.map((peak) => `${peak.units[index].id} bids ${number(peak.units[index].multiplier)}`)),
  }));
  const before = payoff(result) - result.gain;
  const base = {
    type: "line",
    xref: "paper",
    x0: 0,
    x1: 1,
    y0: before,
    y1: before,
    line: { color: COLOURS.grey, dash: "dot" },
  };
  const room = 0.2 * (result.gain || 1);
  const range = [Math.min(before, ...peaks.map(payoff)) - room, payoff(result) + room];
  const [least, most] = extent(peaks.flatMap(bidsAt));
  const edge = 0.1 * (most - least || 1);
  const labels = (space) => {
    for (const { x, y } of units) x.forEach((each, rank) => space.spare(each, y[rank], 16));
    space.beside(most, before, [`Before: ${amount(before)}`]);
    peaks.forEach((peak, rank) => {
      const text = `${rank ? "Lower peak" : bestName(result)}: ${amount(payoff(peak))}`;
      space.beside(bidsAt(peak)[0], payoff(peak), [text], { gap: 14 });
    });
  };
  const layout = {
    xaxis: axis("Bid, as a multiple of true cost", { range: [least - edge, most + edge] }),
    yaxis: axis("Profit an hour", { range }),
    shapes: [base],
    showlegend: true,
  };
  const caption = `Each peak of profit that was found, with what ${shown.length < result.units.length ? `the ${MOST_UNITS} units furthest from the truth bid` : "each unit bids"} there.`;
  return chart("Profit against the bids", caption, [...rows, ...units], layout, { wide: true, labels });
}

function residualDemand({ residual_demand: points, units, outcome }) {
  const chosen = [...outcome.offers, ...outcome.bids].find(({ id }) => id === units[0].id);
  const hovertemplate = "%{x:,.1f} MW at %{y:,.2f}<extra></extra>";
  const traces = [
    {
      name: "Residual demand",
      mode: "lines",
      x: points.map(({ mw }) => mw),
      y: points.map((point) => point.price),
      line: { color: COLOURS.orange, width: 2.5 },
      hovertemplate,
    },
    {
      name: "Its choice",
      mode: "markers",
      x: [chosen.mw],
      y: [chosen.price],
      marker: { color: COLOURS.red, size: 16, symbol: "star" },
      hovertemplate,
    },
  ];
  return chart(
    "What the market leaves it",
    "Its residual demand: the price at its bus for each quantity that it might trade, once its rivals have traded theirs.",
    traces,
    { xaxis: axis("MW"), yaxis: axis("Price per MWh") },
    { wide: true },
  );
}
