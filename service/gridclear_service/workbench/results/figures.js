// Headline figures of outcomes.

import { el } from "../dom.js";
import { amount, percent, price, signed, sum } from "../format.js";
import { hoursIn, moneySpan } from "../periods/horizon.js";

/** For each period, what demand pays and the MWh that it takes. A large result has no series of payments. */
function purchases({ buses, bids, loads }, periods) {
  const prices = new Map(buses.map(({ id, series }) => [id, series.price]));
  const bought = periods.map(() => ({ paid: 0, mwh: 0, isPriced: false }));
  for (const { bus, series } of [...bids, ...loads]) {
    const own = prices.get(bus);
    series.mw.forEach((mw, index) => {
      if (!(mw > 0)) return;
      const mwh = mw * periods[index].hours;
      bought[index].paid += series.payment?.[index] ?? own[index] * mwh;
      bought[index].mwh += mwh;
      bought[index].isPriced ||= own[index] !== null;
    });
  }
  return bought;
}

const perMwh = (bought) =>
  bought.some(({ isPriced }) => isPriced)
    ? sum(bought.map(({ paid }) => paid)) / sum(bought.map(({ mwh }) => mwh))
    : null;

/** What demand pays for each MWh; null if it takes none, or takes it only where there is no price. */
export function averagePrice(outcome, periods) {
  if (outcome.totals.series) return perMwh(purchases(outcome, periods));
  const buyers = [...outcome.bids, ...outcome.loads].filter(({ mw }) => mw > 0);
  const hours = hoursIn(periods);
  return perMwh(buyers.map((each) => ({ paid: each.payment, mwh: each.mw * hours, isPriced: each.price !== null })));
}

/** The same in each period. */
export const averagePrices = (outcome, periods) => purchases(outcome, periods).map((each) => perMwh([each]));

/** Each is [label, value, note]. */
export const tiles = (...figures) => el("dl.tiles", figures.filter(Boolean).map(tile));

function tile([label, value, note]) {
  const figure = el("dd.figure", value);
  figure.style.setProperty("--characters", Math.max(...value.split(" ").map(({ length }) => length)));
  return el("div.card", el("dt", label), figure, el("dd.hint", note));
}

/** An outcome against a benchmark, with any `more` tiles after its price. */
export function changeTiles(outcome, base, periods, ...more) {
  const [now, was] = [averagePrice(outcome, periods), averagePrice(base, periods)];
  const change = (label, key) => [
    label,
    signed(outcome.totals[key] - base.totals[key], amount),
    `${moneySpan(periods)}, against true bids`,
  ];
  return tiles(
    [
      "Average price",
      price(now),
      now !== null && was ? `${signed((now - was) / Math.abs(was), percent)} from ${price(was)}` : "per MWh",
    ],
    ...more,
    change("Producer surplus", "producer_surplus"),
    change("Consumer surplus", "consumer_surplus"),
    change("Welfare", "welfare"),
  );
}
