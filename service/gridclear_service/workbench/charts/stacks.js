// Units' curves, summed into a market's. A segment is {mw, from, to}: its size, and the price at each end.

import { extent } from "../format.js";
import { items } from "../lists.js";

const LEAST_MW = 1e-6;
const MOST_PARTED = 40; // sloping segments
const PARTS = 8; // to the whole range of prices

export const isTied = (offer) =>
  [offer.ramp_up, offer.ramp_down, offer.max_mwh, offer.reserves?.[0]].some((each) => each != null);

/** The units that are in service, each with the fields of its result. */
export const withResults = (units, results) =>
  items(units)
    .map((unit, index) => ({ ...unit, ...results[index] }))
    .filter((unit) => unit.in_service !== false);

/** The part of a curve between two outputs. Below its first block or point, the first price holds. */
export function segmentsOf(curve, low, high) {
  let pieces; // each [start MW, end MW, price at the start, slope]
  if (curve.type === "linear") {
    pieces = [[0, Infinity, curve.intercept, curve.slope]];
  } else if (curve.type === "blocks") {
    let end = 0;
    pieces = curve.blocks.map(({ mw, price }) => [end, (end += mw), price, 0]);
  } else {
    const points = [{ mw: Math.min(curve.points[0].mw, 0), price: curve.points[0].price }, ...curve.points];
    pieces = points
      .slice(1)
      .map((b, index) => [
        points[index].mw,
        b.mw,
        points[index].price,
        (b.price - points[index].price) / (b.mw - points[index].mw),
      ]);
  }
  return pieces.flatMap(([start, end, price, slope]) => {
    const [a, b] = [Math.max(start, low, 0), Math.min(end, high)];
    return b - a > 1e-9 ? [{ mw: b - a, from: price + slope * (a - start), to: price + slope * (b - start) }] : [];
  });
}

/** The horizontal sum as {x, y}, from `start` MW on: cheapest first, or dearest first if `sign` is -1. */
export function stack(segments, sign, start = 0) {
  const events = segments.flatMap(({ mw, from, to }) => {
    const [low, high] = [sign * from, sign * to];
    return high - low < 1e-7
      ? [[low, mw, 0]]
      : [
          [low, 0, mw / (high - low)],
          [high, 0, -mw / (high - low)],
        ];
  });
  events.sort((a, b) => a[0] - b[0]);
  const line = { x: [], y: [] };
  let [mw, density, last] = [start, 0, events[0]?.[0]];
  for (const [price, jump, change] of events) {
    mw += density * (price - last);
    line.x.push(mw, mw + jump);
    line.y.push(sign * price, sign * price);
    [mw, density, last] = [mw + jump, density + change, price];
  }
  return line;
}

export const flat = (mw, price) => (mw > 1e-9 && price !== null ? [{ mw, from: price, to: price }] : []);

/** `most` bounds a curve with no end. */
const untraded = ({ curve, mw, max_mw: limit }, most) => segmentsOf(curve, mw, Math.min(limit ?? Infinity, mw + most));

/** What one side traded, what it did not, and the prices at which it traded. */
export function sideOf(units, results, most) {
  const all = withResults(units, results);
  return {
    traded: all.flatMap(({ curve, mw }) => segmentsOf(curve, 0, mw)),
    left: all.flatMap((unit) => untraded(unit, most)),
    prices: all.flatMap(({ mw, price }) => flat(mw, price)),
  };
}

/**
 * The `segments` of offers from `withResults`, and the same as level `steps`, cheapest first. A step also has its
 * offer, whether it `isRun`, its mean price, and its start and end in MW. `most` bounds a curve with no end.
 */
export function stepsOf(offers, most) {
  const segments = offers
    .flatMap((offer) => {
      const isEndless = offer.curve.type === "linear" && offer.max_mw == null;
      return [
        ...segmentsOf(offer.curve, 0, offer.mw).map((each) => ({ ...each, offer, isRun: true })),
        ...untraded(offer, isEndless ? most / 2 : Infinity).map((each) => ({ ...each, offer, isRun: false })),
      ];
    })
    .filter(({ mw }) => mw > LEAST_MW);
  const [low, high] = extent(segments.flatMap(({ from, to }) => [from, to]));
  const isParted = segments.filter(({ from, to }) => to > from).length <= MOST_PARTED;
  const steps = segments.flatMap((segment) => {
    const { mw, from, to } = segment;
    const length = isParted && to > from ? Math.ceil((PARTS * (to - from)) / (high - low)) : 1;
    const at = (part) => from + ((to - from) * part) / length;
    return Array.from({ length }, (_, part) => ({
      ...segment,
      mw: mw / length,
      from: at(part),
      to: at(part + 1),
      price: at(part + 0.5),
    }));
  });
  steps.sort((a, b) => a.price - b.price || b.isRun - a.isRun);
  let end = 0;
  for (const step of steps) Object.assign(step, { start: end, end: (end += step.mw) });
  return { segments, steps };
}

/** The demand line that rules.elastic_loads gives a load, as a bid. */
export function elasticBid({ mw }, { reference_price: reference, elasticity }) {
  const size = Math.abs(elasticity);
  return {
    max_mw: mw * (1 + size),
    curve: { type: "linear", intercept: reference * (1 + 1 / size), slope: -reference / (size * mw) },
  };
}
