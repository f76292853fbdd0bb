// Supply and demand, with the surpluses shaded.

import { amount, extent, sum } from "../format.js";
import { items } from "../lists.js";
import { isMean } from "../periods/horizon.js";
import { axis, chart, COLOURS } from "./chart.js";
import { elasticBid, flat, segmentsOf, sideOf, stack, withResults } from "./stacks.js";

/**
 * On the true curves, so a strategic outcome shows its markup and the trade that it loses.
 * With periods, `market` and `outcome` are of one: means lie on no curve.
 */
export function supplyAndDemand(market, outcome, periods, title = "Supply and demand") {
  if (!market || isMean(periods)) return null;
  const stores = outcome.storage ?? [];
  const volume = Math.max(sum([...outcome.offers, ...stores].map(({ mw }) => Math.max(mw, 0))), 1);
  const elastic = market.rules?.elastic_loads;
  const loads = items(market.loads)
    .map((load, index) => ({ load, result: outcome.loads[index] }))
    .filter(({ load }) => load.in_service !== false);
  const responds = ({ load }) => Boolean(elastic?.elasticity) && load.mw > 0 && !load.shunt;
  const [moving, fixed] = [loads.filter(responds), loads.filter((each) => !responds(each))];
  const supply = sideOf(market.offers, outcome.offers, volume);
  const bids = [...items(market.bids), ...moving.map(({ load }) => elasticBid(load, elastic))];
  const demand = sideOf(bids, [...outcome.bids, ...moving.map(({ result }) => result)], volume);
  const consuming = outcome.offers.filter(({ mw }) => mw < -0.005);
  for (const { mw, price } of [...stores, ...consuming]) {
    const side = mw > 0 ? supply : demand;
    for (const segments of [side.traded, side.prices]) segments.push(...flat(Math.abs(mw), price));
  }

  const ends = ({ traded }) => traded.flatMap(({ from, to }) => [from, to]);
  const [low, dearest] = extent([
    0,
    ...ends(supply),
    ...[...outcome.offers, ...outcome.loads].map(({ price }) => price),
  ]);
  const keenest = extent([dearest, ...ends(demand)])[1];
  // A few very high bids would flatten the place where the curves cross.
  const high = dearest > 0 ? Math.min(keenest, 3 * dearest) : keenest;
  const room = (high - low || 1) * (fixed.length ? 0.35 : 0.06);
  const range = [low < 0 ? low - room : 0, high + room];
  for (const { result } of fixed) {
    const [side, value] =
      result.mw > 0 ? [demand, market.rules?.price_cap ?? range[1] + room] : [supply, market.rules?.price_floor ?? 0];
    side.traded.push(...flat(Math.abs(result.mw), value));
    side.prices.push(...flat(Math.abs(result.mw), result.price));
  }

  const [least, most] = extent(outcome.buses.map(({ price }) => price));
  const runsAtLoss = withResults(market.offers, outcome.offers).some(({ curve, mw, price }) =>
    segmentsOf(curve, 0, mw).some(({ to }) => price !== null && to > price + 0.005),
  );
  const notes = [
    periods && `Period ${periods[0].id}.${periods[0].hours === 1 ? "" : " Areas are money an hour."}`,
    "A surplus is the area between a curve and the price: what trade is worth to that side.",
    most - least > 0.005 && "Prices differ by bus, so each side is shaded up to its own, put in order.",
    isInOrder(supply, 1) && isInOrder(demand, -1)
      ? "Dotted: not traded."
      : "Where trade is out of price order, a curve shows only what was traded.",
    stores.some(({ mw }) => Math.abs(mw) > 0.005) && "Storage stands at its bus's price, with no surplus.",
    consuming.length > 0 && "Offers that consume count as demand, at their bus's price.",
    runsAtLoss && "Where the supply curve lies above the price, the shaded area is a loss.",
    keenest > range[1] && `Demand goes on up to ${amount(keenest)}.`,
    fixed.some(({ result }) => result.mw > 0) &&
      market.rules?.price_cap == null &&
      "Fixed load has no bid price, so its surplus has no top and runs off the chart.",
  ];
  const traces = [
    ...sideTraces(demand, -1, "Demand", "Consumer surplus", COLOURS.orange, range),
    ...sideTraces(supply, 1, "Supply", "Producer surplus", COLOURS.blue, range),
  ];
  const reach = Math.max(volume, sum(demand.traded.map(({ mw }) => mw)));
  const layout = { xaxis: axis("MW", { range: [0, 1.35 * reach] }), yaxis: axis("Price per MWh", { range }) };
  return chart(title, notes.filter(Boolean).join(" "), traces, layout, { wide: true });
}

/** Whether all that was not traded comes after all that was. If not, one curve through both would turn back. */
function isInOrder({ traded, left }, sign) {
  const last = extent(traded.map(({ to }) => sign * to))[1];
  return left.every(({ mw, from }) => mw < 1e-6 || sign * from > last - 0.005);
}

function sideTraces(side, sign, name, surplus, color, [bottom, top]) {
  const { traded, prices } = side;
  const left = side.left.filter(({ mw }) => mw >= 1e-6);
  const [curve, paid] = [stack(traded, sign), stack(prices, sign)];
  const end = curve.x.at(-1) ?? 0;
  const rest = left.length ? stack(left, sign, end) : { x: [end], y: [sign > 0 ? top : bottom] };
  const area = { x: [...curve.x, ...paid.x.toReversed()], y: [...curve.y, ...paid.y.toReversed()] };
  const hovertemplate = `${name}: %{x:,.1f} MW at %{y:,.2f}<extra></extra>`;
  return [
    {
      name: surplus,
      mode: "none",
      ...area,
      fill: "toself",
      fillcolor: `${color}38`,
      hoverinfo: "skip",
      legendrank: 2000,
    },
    {
      mode: "lines",
      ...paid,
      line: { color: COLOURS.ink, width: 1 },
      name: "Price",
      showlegend: sign > 0,
      hovertemplate: "Price %{y:,.2f}<extra></extra>",
    },
    { name, mode: "lines", ...curve, line: { color, width: 2.5 }, hovertemplate, legendrank: 1 },
    isInOrder(side, sign) && {
      mode: "lines",
      x: [end, ...rest.x],
      y: [curve.y.at(-1), ...rest.y],
      line: { color, width: 2, dash: "dot" },
      showlegend: false,
      hovertemplate,
    },
  ].filter(Boolean);
}
