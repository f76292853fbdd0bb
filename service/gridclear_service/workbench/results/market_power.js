import { COLOURS } from "../charts/chart.js";
import { bars } from "../charts/compare.js";
import { meritOrder } from "../charts/merit_order.js";
import { networks } from "../charts/network.js";
import { amount, number, price } from "../format.js";
import { isMean, meanNote, moneySpan, onAverage } from "../periods/horizon.js";
import { netPositions } from "./bids.js";
import { averagePrice, tiles } from "./figures.js";
import { mergerView } from "./merger.js";
import { durationCurves, observedView, watchlist } from "./observed.js";

export function marketPowerView(result, request) {
  const { structure, observed, merger, competitive, periods } = result;
  const title = observed ? "Prices as offered" : "Prices under true bids";
  const truthful = () => networks(request?.market, [[title, competitive]], periods);
  return [
    merger ? mergerView(merger, competitive, request?.market, periods) : !observed && headline(result),
    observed && observedView(observed, periods),
    isMean(periods) && watchlist(result.watchlist),
    conductCharts(result),
    structure && structureCharts(structure, periods),
    meritOrder(request?.market, competitive, periods, { title: `Merit order ${observed ? "as offered" : "under true bids"}` }),
    !merger && truthful(),
  ];
}

function headline({ structure, competitive, periods }) {
  const truth = ["Price under true bids", price(averagePrice(competitive, periods)), "average per MWh"];
  return (
    structure &&
    tiles(
      truth,
      ["Capacity HHI", amount(structure.capacity_hhi), `concentration${onAverage(periods)}; 10,000 is a monopoly`],
      ["Least residual supply", price(structure.residual_supply_index), "rivals' capacity over demand; under 1 is pivotal"],
      [
        "Pivotal owners",
        number(structure.owners.filter(({ pivotal }) => pivotal).length),
        `of ${number(structure.owners.length)}, market-wide${isMean(periods) ? ", in some period" : ""}`,
      ],
    )
  );
}

function conductCharts({ financial, physical, periods }) {
  const parts = [
    ["Bids", financial, COLOURS.blue],
    ["Capacity", physical, COLOURS.orange],
  ].filter(([, part]) => part);
  if (!parts.length) return null;
  const ids = parts[0][1].owners.map(({ id }) => id);
  const isMissing = (index) => parts.some(([, part]) => part.owners[index].gain === null);
  const labels = ids.map((id, index) => (isMissing(index) ? `* ${id}` : id));
  const missing = ids.filter((_, index) => isMissing(index)).length;
  const note = missing ? ` * No figure, which does not mean no gain (${number(missing)} in all).` : "";
  const series = (key) =>
    parts.map(([name, part, colour]) => ({ name, colour, values: part.owners.map((owner) => owner[key]) }));
  return [
    bars(
      "What each owner can gain",
      `Alone, by changing its bids or by withholding capacity.${note}`,
      labels,
      series("gain"),
      `Gain ${moneySpan(periods)}`,
    ),
    bars(
      "What that does to prices",
      `The mean rise where demand is.${note}`,
      labels,
      series("price_rise"),
      "Rise in price per MWh",
    ),
  ];
}

function structureCharts({ owners, duration_curve: curve }, periods) {
  const ids = owners.map(({ id }) => id);
  const shares = (name, key) => ({
    name,
    values: owners.map((owner) => (owner[key] === null ? null : 100 * owner[key])),
  });
  const needed = owners.some(({ must_run_mw: mw }) => mw > 0.005);
  return [
    isMean(periods) &&
      owners.some(({ pivotal }) => pivotal) &&
      bars(
        "Hours pivotal",
        "The hours in which demand cannot be met without that owner.",
        ids,
        [{ name: "hours", values: owners.map((owner) => owner.pivotal_hours) }],
        "Hours",
      ),
    isMean(periods) && durationCurves(curve),
    bars(
      "Market shares",
      `Of all capacity, and of what runs.${meanNote(periods)}`,
      ids,
      [shares("Capacity", "capacity_share"), shares("Output", "output_share")],
      "% of the market",
    ),
    owners.some(({ purchased_mw: mw }) => mw > 0.005) && netPositions(owners, periods),
    needed &&
      bars(
        "Must-run output",
        `The least that demand needs from each owner, within the line limits.${meanNote(periods)}`,
        ids,
        [{ name: "MW", values: owners.map(({ must_run_mw: mw }) => mw) }],
        "MW",
      ),
  ];
}
