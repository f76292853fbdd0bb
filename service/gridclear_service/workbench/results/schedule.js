// What a schedule with on/off choices leaves to settle: its gap, side payments, orders and rules of pricing.

import { gapText, hasSchedule, PRICING_RULES } from "../choices.js";
import { amount, percent, price } from "../format.js";
import { moneySpan } from "../periods/horizon.js";
import { tiles } from "./figures.js";
import { listing } from "./listing.js";

const CENT = 0.005;
const money = (heading, key) => [heading, (row) => amount(row[key])];
const UPLIFT = [money("Make-whole", "make_whole"), money("Lost opportunity", "lost_opportunity")];

export function scheduleTiles(result) {
  if (!hasSchedule(result)) return null;
  const { totals, periods } = result;
  const gap = (value) => (value === null ? "Not proven" : gapText(value));
  return tiles(
    ["Gap", gap(totals.gap), "of the cost, at most"],
    ["Make-whole", amount(totals.make_whole), moneySpan(periods)],
    ["Lost opportunity", amount(totals.lost_opportunity), moneySpan(periods)],
    "pricing_gap" in totals && ["Gap of the prices", gap(totals.pricing_gap), "of the cost, at most"],
  );
}

export const scheduleListings = (result) =>
  hasSchedule(result) ? [rules(result), owners(result), orders(result), uplift(result)] : null;

const rules = ({ pricing }) =>
  listing("Rules of pricing", "What demand pays under each. Only No loss may need a schedule of its own.", pricing, [
    ["Rule", ({ id }) => PRICING_RULES[id]],
    ["Price", (row) => price(row.price)],
    money("Total payment", "total_payment"),
    ...UPLIFT,
    money("Producer surplus", "producer_surplus"),
    money("Cost", "cost"),
    money("Shed MWh", "shed_mwh"),
  ]);

function owners({ pricing_by_owner: rows = [], pricing = [] }) {
  const earned = (own, id) => own.filter(({ rule }) => rule === id).map((row) => row.surplus + row.make_whole)[0];
  return listing(
    "Who gains under each rule",
    "Each owner's surplus, with its make-whole payments.",
    [...Map.groupBy(rows, ({ owner }) => owner)],
    [
      ["Owner", ([owner]) => owner],
      ...pricing.map(({ id }) => [PRICING_RULES[id], ([, own]) => amount(earned(own, id))]),
    ],
  );
}

function fateOf({ accepted, ratio, paradoxically_rejected: wouldGain }) {
  if (!accepted) return wouldGain ? "Rejected, though it would gain" : "Rejected";
  return ratio !== null && ratio < 1 - 1e-6 ? `Accepted: ${percent(ratio)}` : "Accepted";
}

const orders = (result) =>
  listing("Orders", null, result.orders, [
    ["Order", ({ id }) => id],
    ["Side", ({ side }) => side],
    ["Outcome", fateOf],
    money("Surplus", "surplus"),
    UPLIFT[1],
  ]);

function uplift({ offers, bids, loads, storage = [] }) {
  const units = [...offers, ...bids, ...loads, ...storage]
    .filter((unit) => unit.make_whole > CENT || unit.lost_opportunity > CENT)
    .sort((a, b) => b.make_whole - a.make_whole || b.lost_opportunity - a.lost_opportunity);
  const caption = "Make-whole covers a loss. Lost opportunity is what a unit would gain by its own best schedule.";
  return listing("Who is left short by these prices", caption, units, [["Unit", ({ id }) => id], ...UPLIFT]);
}
