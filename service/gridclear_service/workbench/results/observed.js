// What owners did beside their reference curves, and where a monitor should look first.

import { axis, chart, COLOURS, hover, SERIES } from "../charts/chart.js";
import { bars } from "../charts/compare.js";
import { amount, percent, price } from "../format.js";
import { duration, isMean, moneySpan } from "../periods/horizon.js";
import { tiles } from "./figures.js";
import { listing } from "./listing.js";

const TERMS =
  "A reference is a plant's estimated cost. Markup and price impact are per MWh, against it. The output gap is what would have paid to run at that cost, and did not run.";

export function observedView(observed, periods) {
  const owners = observed.owners.toSorted((a, b) => b.price_impact - a.price_impact);
  const ids = owners.map(({ id }) => id);
  const of = (name, key, colour) => ({ name, colour, values: owners.map((owner) => owner[key]) });
  const when = (key) => (row) => (isMean(periods) ? duration(row[`${key}_hours`]) : row[key] ? "yes" : "no");
  const columns = [
    ["Markup", "markup", (row) => price(row.markup)],
    ["Output gap, MWh", "output_gap_mwh", (row) => amount(row.output_gap_mwh)],
    ["Off in merit, MWh", "idle_gap_mwh", (row) => amount(row.idle_gap_mwh)],
    ["Price impact", "price_impact", (row) => price(row.price_impact)],
    ["Sets the price", "sets_price", when("sets_price")],
    ["Fails conduct", "fails_conduct", when("fails_conduct")],
    ["Mitigated", "fails_impact", when("fails_impact")],
    ["Gain taken", "gain_share", (row) => percent(row.gain_share)],
  ].filter(([, key]) => key in (owners[0] ?? {})); // one period of a large result lacks some
  return [
    tiles(
      ["Price", price(observed.price), "as offered, per MWh"],
      ["At references", price(observed.reference_price), `and ${price(observed.mitigated_price)} if mitigated`],
      ["Paid above references", amount(observed.excess_payment), moneySpan(periods)],
      ["Output gap", amount(observed.output_gap_mwh), "MWh in merit that did not run"],
    ),
    listing("What each owner did", TERMS, owners, [
      ["Owner", ({ id }) => id],
      ...columns.map(([name, , text]) => [name, text]),
    ]),
    bars(
      "Price impact",
      "How far the price falls if this owner alone offers its references.",
      ids,
      [of("impact", "price_impact")],
      "Fall in price per MWh",
    ),
    observed.strategy !== "none" &&
      bars(
        "Gain taken, and gain possible",
        "Profit above what offering its references would earn. The best response is the most that it could make of its rivals' real offers.",
        ids,
        [of("Real offers", "gain", COLOURS.orange), of("Best response", "possible_gain", COLOURS.grey)],
        `Gain ${moneySpan(periods)}`,
      ),
  ];
}

export function watchlist(rows) {
  const columns = [
    ["Paid above references", "excess_payment", amount],
    ["Price impact", "price_impact", price],
    ["Output gap, MWh", "output_gap_mwh", amount],
    ["Off in merit, MWh", "idle_gap_mwh", amount],
    ["Residual supply", "residual_supply_index", price],
  ].filter(([, key]) => key in (rows?.[0] ?? {}));
  return listing("Where to look first", "The periods and owners that stand out most in the screens.", rows, [
    ["Period", ({ period }) => period],
    ["Owner", ({ owner }) => owner],
    ...columns.map(([name, key, format]) => [name, (row) => format(row[key])]),
  ]);
}

export function durationCurves(points = []) {
  const curves = [...Map.groupBy(points, ({ owner }) => owner)].filter(([owner]) => owner !== null);
  if (!curves.length) return null;
  const traces = curves.map(([owner, own], place) => ({
    name: owner,
    mode: "lines",
    x: own.map((point) => 100 * point.share_of_hours),
    y: own.map((point) => point.residual_supply_index),
    line: { color: SERIES[place], width: 2.5 },
    ...hover(
      own.map((point) => `${owner}: ${price(point.residual_supply_index)} or less in ${percent(point.share_of_hours)}`),
    ),
  }));
  const pivotal = { type: "line", xref: "paper", x0: 0, x1: 1, y0: 1, y1: 1, line: { color: COLOURS.grey, dash: "dot" } };
  const caption = "The tightest hours come first. Under 1 an owner is pivotal: demand cannot be met without it.";
  return chart("Residual supply by duration", caption, traces, {
    xaxis: axis("% of hours", { range: [0, 100] }),
    yaxis: axis("Rivals' capacity over demand"),
    shapes: [pivotal],
    showlegend: true,
  });
}
