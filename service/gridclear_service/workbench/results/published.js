// A clearing's prices beside those that the operator published.

import { COLOURS, SERIES } from "../charts/chart.js";
import { lines } from "../charts/steps.js";
import { price } from "../format.js";
import { listing } from "./listing.js";

const MOST_BUSES = 4;

export function publishedListing(rows) {
  const columns = [
    ["Ours", "price", price],
    ["Published", "published_price", price],
    ["Mean error", "mean_absolute_error", price],
    ["Largest error", "largest_error", price],
    ["In", "largest_error_period", (id) => id ?? ""],
  ].filter(([, key]) => key in (rows?.[0] ?? {}));
  return listing("Beside the published prices", "Per MWh. An error is the gap between the two, whichever is higher.", rows, [
    ["Bus", ({ id }) => id],
    ...columns.map(([name, key, format]) => [name, (row) => format(row[key])]),
  ]);
}

/** Of many buses, those with the largest errors. */
export function publishedOverTime(timeline, rows = []) {
  if (!rows.length) return null;
  const worst = rows.toSorted((a, b) => b.largest_error - a.largest_error).slice(0, MOST_BUSES);
  const drawn = worst.flatMap(({ id, series }, place) => {
    const [at, colour] = rows.length > 1 ? [` at ${id}`, SERIES[place]] : ["", COLOURS.ink];
    return [
      { name: `Ours${at}`, values: series.price, colour: SERIES[place] },
      { name: `Published${at}`, values: series.published_price, colour, dash: "dot" },
    ];
  });
  const caption = rows.length > MOST_BUSES ? `The ${MOST_BUSES} buses with the largest errors.` : "";
  return lines(timeline, "Prices beside the published ones", caption, drawn, "Price per MWh");
}
