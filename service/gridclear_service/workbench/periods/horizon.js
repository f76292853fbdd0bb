// The stretch of time that a result is about. `periods` is the result's list, and is missing for a plain hour.

import { number, sum } from "../format.js";

export const hoursIn = (periods) => (periods ? sum(periods.map(({ hours }) => hours)) : 1);

/** Rounding must not make part of a year look like all of it. */
export function duration(hours) {
  const text = hours < 1000 ? number(hours) : hours.toLocaleString("en-US", { maximumFractionDigits: 2 });
  return `${text} ${text === "1" ? "hour" : "hours"}`;
}

/** "5 of 24 hours", or "all 24 hours". */
export function partOf(hours, periods) {
  const whole = duration(hoursIn(periods));
  if (duration(hours) !== whole) return `${duration(hours).split(" ")[0]} of ${whole}`;
  return whole === "1 hour" ? "the one hour" : `all ${whole}`;
}

/** The hours of the periods for whose position `test` holds. */
export const hoursWhere = (periods, test) => hoursIn(periods.filter((_, index) => test(index)));

/** What a sum of money is for. */
export const moneySpan = (periods) => (periods ? `over ${duration(hoursIn(periods))}` : "an hour");

/** Whether MW and prices are means. */
export const isMean = (periods) => periods?.length > 1;
export const onAverage = (periods) => (isMean(periods) ? " on average" : "");
export const meanNote = (periods) => (isMean(periods) ? ` Means over ${duration(hoursIn(periods))}.` : "");
