// Units' curves, summed into a market's. A segment is {mw, from, to}: its size, and the price at each end.

import { items } from "../lists.js";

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

/** What one side traded, what it did not, and the prices at which it traded. `most` bounds a curve with no end. */
export function sideOf(units, results, most) {
  const side = { traded: [], left: [], prices: [] };
  items(units).forEach((unit, index) => {
    if (unit.in_service === false) return;
    const { mw, price } = results[index];
    side.traded.push(...segmentsOf(unit.curve, 0, mw));
    side.left.push(...segmentsOf(unit.curve, mw, Math.min(unit.max_mw ?? Infinity, mw + most)));
    side.prices.push(...flat(mw, price));
  });
  return side;
}

/** The demand line that rules.elastic_loads gives a load, as a bid. */
export function elasticBid({ mw }, { reference_price: reference, elasticity }) {
  const size = Math.abs(elasticity);
  return {
    max_mw: mw * (1 + size),
    curve: { type: "linear", intercept: reference * (1 + 1 / size), slope: -reference / (size * mw) },
  };
}
