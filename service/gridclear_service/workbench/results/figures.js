// Headline figures of outcomes.

import { el } from "../dom.js";
import { amount, percent, price, sum } from "../format.js";

/** What demand pays for each MWh; null if it takes none, or takes some where there is no price. */
export function averagePrice({ bids, loads }) {
  const buyers = [...bids, ...loads].filter(({ mw }) => mw > 0);
  if (!buyers.length || buyers.every((buyer) => buyer.price === null)) return null;
  return sum(buyers.map(({ payment }) => payment)) / sum(buyers.map(({ mw }) => mw));
}

/** Each is [label, value, note]. */
export const tiles = (...figures) =>
  el(
    "dl.tiles",
    figures
      .filter(Boolean)
      .map(([label, value, note]) => el("div.card", el("dt", label), el("dd", value), el("dd.hint", note))),
  );

const signed = (value, format) => `${value > 0 && format(value) !== format(0) ? "+" : ""}${format(value)}`;

/** An outcome against a benchmark. */
export function changeTiles(outcome, base) {
  const [now, was] = [averagePrice(outcome), averagePrice(base)];
  const change = (label, key) => [
    label,
    signed(outcome.totals[key] - base.totals[key], amount),
    "an hour, against true bids",
  ];
  return tiles(
    [
      "Average price",
      price(now),
      now !== null && was ? `${signed((now - was) / Math.abs(was), percent)} from ${price(was)}` : "per MWh",
    ],
    change("Producer surplus", "producer_surplus"),
    change("Consumer surplus", "consumer_surplus"),
    change("Welfare", "welfare"),
  );
}
