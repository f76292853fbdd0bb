// The tables of what ties periods and offers together: storage, reserves, ramps and energy limits.

import { items } from "../lists.js";
import { picker } from "./fields.js";
import { grid, ID, IN_SERVICE, unusedId } from "./grid.js";

export const STORE_COLUMNS = [
  { key: "owner", label: "Owner", kind: "text", fallback: (store) => store.id },
  { key: "max_mw", label: "Max MW" },
  { key: "max_charge_mw", label: "Charge MW", fallback: "the same" },
  { key: "max_mwh", label: "Max MWh" },
  { key: "min_mwh", label: "Min MWh", fallback: "0" },
  { key: "initial_mwh", label: "Initial MWh", fallback: "0" },
  { key: "final_mwh", label: "Final MWh", fallback: "any" },
  { key: "cyclic", label: "Cyclic", kind: "check", fallback: false, width: "tight" },
  { key: "one_way", label: "One way", kind: "check", fallback: false, width: "tight" },
  { key: "charge_efficiency", label: "Charge efficiency", fallback: "1" },
  { key: "discharge_efficiency", label: "Discharge efficiency", fallback: "1" },
  { key: "standing_loss", label: "Standing loss", fallback: "0" },
  { key: "inflow_mw", label: "Inflow MW", fallback: "0" },
  { key: "cycle_cost", label: "Cycle cost", fallback: "0" },
  { key: "charge_cost", label: "Charge cost", fallback: "0" },
  { key: "final_value", label: "Final value", fallback: "0" },
  IN_SERVICE,
];

const RAMP_COLUMNS = [
  { key: "ramp_up", label: "Ramp up", fallback: "none" },
  { key: "ramp_down", label: "Ramp down", fallback: "none" },
  { key: "initial_mw", label: "Initial MW", fallback: "any" },
  { key: "max_mwh", label: "Max MWh", fallback: "none" },
];
const HELD_COLUMNS = [
  { ...ID, label: "Reserve" },
  { key: "max_mw", label: "Max MW", fallback: "all" },
  { key: "price", label: "Price", fallback: "0" },
];

/** The fields of an offer that `rampsTable` edits. */
export const RAMP_KEYS = [...RAMP_COLUMNS.map(({ key }) => key), "reserves"];

export function rampsTable(market) {
  const held = (offer, name) =>
    grid(offer, "reserves", {
      noun: "reserve",
      of: name,
      size: 5,
      columns: HELD_COLUMNS,
      blank: () => ({
        id: items(market.reserves).find(({ id }) => !items(offer.reserves).some((each) => each.id === id))?.id,
      }),
    });
  const hasReserves = [market, ...items(market.offers)].some(({ reserves }) => items(reserves).length);
  return {
    noun: "offer",
    isFixed: true,
    columns: [
      { key: "id", label: "Offer", kind: "text", draw: ({ id }) => String(id), width: "narrow" },
      ...RAMP_COLUMNS,
      ...(hasReserves ? [{ label: "Reserves that it may hold", draw: held }] : []),
    ],
  };
}

export function reservesTable(market) {
  const buses = items(market.network?.buses).map(({ id }) => String(id));
  const zone = {
    label: "Zone: all buses, or these",
    draw: (item, name) => picker(item, "buses", `Buses of ${name}`, buses),
  };
  const directions = (item) => [
    [item.direction === "up" ? "up" : undefined, "Up"],
    ["down", "Down"],
  ];
  return {
    noun: "reserve",
    empty: "None. Under Ramps, each offer names the reserves that it may hold.",
    blank: () => ({ id: unusedId("reserve", items(market.reserves)), mw: 10 }),
    columns: [
      ID,
      { key: "mw", label: "MW", width: "narrow" },
      { key: "direction", label: "Direction", kind: directions, width: "tight" },
      { key: "shortage_price", label: "Shortage price", fallback: "never short" },
      ...(buses.length ? [zone] : []),
      IN_SERVICE,
    ],
  };
}
