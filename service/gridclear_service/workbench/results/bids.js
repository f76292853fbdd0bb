// What firms bid under each strategy, and the MW that a higher price pays them on.

import { COLOURS } from "../charts/chart.js";
import { bars } from "../charts/compare.js";
import { isMean, meanNote } from "../periods/horizon.js";

/** Read from a player's or a best response's own fields, since another browser's job comes without its request. */
export function strategyOf(firm) {
  if ("sets_price" in firm) return "free";
  if ("markup" in firm) return "firm_markup";
  return "multiplier" in firm ? "firm_multiplier" : "unit_multiplier";
}

function barsOf(title, caption, rows, value, unit) {
  const ids = rows.map(({ id }) => id);
  return rows.length > 0 && bars(title, caption, ids, [{ name: unit, values: rows.map(value) }], unit);
}

const percentOver = ({ multiplier }) => 100 * (multiplier - 1);

export function bidsChart(firms, units, periods, isMixture = false) {
  const means = `${isMixture ? " Means over the mixture." : ""}${meanNote(periods)}`;
  const strategy = strategyOf(firms[0]);
  if (strategy === "unit_multiplier")
    return barsOf("Markups", `How far each unit bids from its true curve.${means}`, units, percentOver, "% above true cost");
  if (strategy === "firm_multiplier")
    return barsOf("Markups", `How far each firm's offers are from their costs.${means}`, firms, percentOver, "% above true cost");
  if (strategy === "firm_markup")
    return barsOf("Markups", `What each firm adds to all its offers.${means}`, firms, (f) => f.markup, "Markup per MWh");
  if (isMean(periods)) {
    const caption = "The hours in which each firm offers above cost. Pick a period to see its offers.";
    return barsOf("Hours as price setter", caption, firms, (firm) => firm.sets_price_hours, "Hours");
  }
  const raised = units.filter((unit) => unit.offer_price != null);
  const caption = `The price asked for each plant's MW beyond those at cost. All other plants offer at cost.${means}`;
  return barsOf("Offers above cost", caption, raised, (unit) => unit.offer_price, "Price per MWh");
}

/** A result that an earlier version stored has none. */
export function netPositions(firms, periods) {
  if (firms.some((firm) => firm.net_mw === undefined)) return null;
  const series = (name, colour, value) => ({ name, colour, values: firms.map(value) });
  const offsets = [
    series("Purchases", COLOURS.green, (firm) => firm.purchased_mw),
    series("Contract", COLOURS.orange, (firm) => firm.contract_mw ?? 0),
  ].filter(({ values }) => values.some((mw) => Math.abs(mw) > 0.005));
  const output = series("Output", COLOURS.grey, (firm) => firm.net_mw + firm.purchased_mw + (firm.contract_mw ?? 0));
  return bars(
    "Net positions",
    `Output less purchases and contracts: the MW that a higher price pays on.${meanNote(periods)}`,
    firms.map(({ id }) => id),
    [...(offsets.length ? [output, ...offsets] : []), series("Net", COLOURS.blue, (firm) => firm.net_mw)],
    "MW",
  );
}
