import { COLOURS } from "../charts/chart.js";
import { bars } from "../charts/compare.js";
import { networks } from "../charts/network.js";
import { amount, price, sum } from "../format.js";
import { meanNote, moneySpan, onAverage } from "../periods/horizon.js";
import { tiles } from "./figures.js";

export function mitigationView(result, request) {
  const { firms, competitive, oligopoly, mitigated, announced, periods } = result;
  const [unit, span] = [`MW${onAverage(periods)}`, moneySpan(periods)];
  const scenarios = [
    ["True bids", competitive],
    ["As offered", oligopoly],
    ["Curtailed", mitigated],
  ];
  if (announced.status === "equilibrium") scenarios.push(["Rule announced", announced]);
  const labels = scenarios.map(([name]) => name);
  const ids = firms.map(({ id }) => id);
  const ofFirms = (name, key, colour) => ({ name, colour, values: firms.map((firm) => firm[key]) });
  const change = (name, key, colour) => ({
    name,
    colour,
    values: scenarios.slice(1).map(([, { outcome }]) => outcome.totals[key] - competitive.outcome.totals[key]),
  });
  const surpluses = [
    change("Producers", "producer_surplus", COLOURS.blue),
    change("Consumers", "consumer_surplus", COLOURS.orange),
  ];
  return [
    tiles(
      ["Withheld", amount(sum(firms.map(({ withheld_mw: mw }) => mw))), unit],
      ["Curtailed", amount(result.curtailed_mw), unit],
      ["Needed to deter", amount(result.required_mw), unit],
      ["Price after", price(mitigated.average_price), `from ${price(oligopoly.average_price)}`],
    ),
    bars(
      "Average price",
      "Curtailed: after interruptible demand is cut in answer to withholding. With the rule announced, firms know of that before they offer.",
      labels,
      [{ name: "price", values: scenarios.map(([, each]) => each.average_price) }],
      "Price per MWh",
    ),
    bars("Who gains and who loses", "The change in surplus from true bids, which are offers at cost.", labels.slice(1), surpluses, `Change ${span}`),
    bars(
      "Each firm's gain",
      "Profit over that under true bids.",
      ids,
      [ofFirms("As offered", "gain_before"), ofFirms("Curtailed", "gain_after")],
      `Gain ${span}`,
    ),
    bars(
      "Withholding and its deterrent",
      `The deterrent is the interruptible demand at which no withholding pays that firm.${meanNote(periods)}`,
      ids,
      [ofFirms("Withheld", "withheld_mw", COLOURS.orange), ofFirms("Deterrent", "deterrent_mw")],
      "MW",
    ),
    networks(
      request?.market,
      scenarios.slice(1, 3).map(([name, { outcome }]) => [`${name}: prices on the network`, outcome]),
      periods,
    ),
  ];
}
