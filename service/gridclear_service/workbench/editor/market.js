// The market's tables and rules.

import { button, el, tabs } from "../dom.js";
import { items, unitsOf } from "../draft.js";
import { saveWorkbook } from "../files.js";
import { count } from "../format.js";
import { curveCell } from "./curve.js";
import { passes } from "./faults.js";
import { field, fields, group, optional } from "./fields.js";
import { grid, unusedId } from "./grid.js";

const ID = { key: "id", label: "Id", kind: "text" };
const IN_SERVICE = { key: "in_service", label: "On", kind: "check", fallback: true, width: "tight" };
const ENDS = [
  { key: "from_bus", label: "From", kind: "text" },
  { key: "to_bus", label: "To", kind: "text" },
];
const LIMITS = [
  { key: "limit", label: "Limit", fallback: "none" },
  { key: "reverse_limit", label: "Reverse limit", fallback: "the same" },
];
const TERMS = [
  { ...ID, label: "Line" },
  { key: "factor", label: "Factor", fallback: "1" },
];
const POWER_FLOWS = [
  [undefined, "DC"],
  ["dc_losses", "DC with losses"],
  ["ac", "AC"],
];

const chosenTabs = new WeakMap();

export function marketCard(market, fault) {
  const network = optional(market, "network");
  const bus = () => (market.network ? [{ key: "bus", label: "Bus", kind: "text", width: "narrow" }] : []);
  const newUnit = (prefix, rest) => () => ({
    id: unusedId(prefix, [...unitsOf(market), ...items(market.loads)]),
    bus: items(network.buses)[0]?.id,
    ...structuredClone(rest),
  });
  const traders = (noun, prefix) => () => ({
    noun,
    blank: newUnit(prefix, { curve: { type: "blocks", blocks: [{ mw: 100, price: 50 }] } }),
    columns: [
      ID,
      ...bus(),
      { key: "owner", label: "Owner", kind: "text", fallback: (unit) => unit.id },
      { key: "min_mw", label: "Min MW", fallback: "0", width: "narrow" },
      { key: "max_mw", label: "Max MW", width: "narrow" },
      { label: "Curve: MW at a price, or a line", draw: curveCell, width: "tight" },
      IN_SERVICE,
    ],
  });
  const table = (label, parent, key, options) => ({
    label,
    parent,
    key,
    render: () => grid(parent, key, { fault, ...options() }),
  });
  const pool = "None: the market is a pool with one price.";
  const pages = [
    table("Offers", market, "offers", traders("offer", "S")),
    table("Bids", market, "bids", traders("bid", "B")),
    table("Loads", market, "loads", () => ({
      noun: "load",
      blank: newUnit("L", { mw: 100 }),
      columns: [ID, ...bus(), { key: "mw", label: "MW" }, IN_SERVICE],
    })),
    table("Lines", network, "lines", () => ({
      noun: "line",
      empty: market.network ? undefined : pool,
      size: 15,
      blank: () => ({ id: unusedId("line", items(network.lines)), reactance: 0.1 }),
      columns: [
        ID,
        ...ENDS,
        { key: "reactance", label: "Reactance" },
        { key: "resistance", label: "Resistance", fallback: "0" },
        LIMITS[0],
        { key: "emergency_limit", label: "Emergency", fallback: "the same" },
        IN_SERVICE,
      ],
    })),
    table("Links", network, "links", () => ({
      noun: "link",
      empty: "None. A link's flow is chosen, as on a DC cable.",
      blank: () => ({ id: unusedId("link", items(network.links)) }),
      columns: [ID, ...ENDS, ...LIMITS, { key: "loss_factor", label: "Loss factor", fallback: "0" }, IN_SERVICE],
    })),
    table("Interfaces", network, "interfaces", () => ({
      noun: "interface",
      empty: "None. An interface limits the sum of several lines' flows.",
      blank: () => ({
        id: unusedId("interface", items(network.interfaces)),
        lines: [{ id: items(network.lines)[0]?.id }],
      }),
      columns: [
        ID,
        ...LIMITS,
        { label: "Lines", draw: (item) => grid(item, "lines", { noun: "line", columns: TERMS, size: 5 }) },
      ],
    })),
    table("Buses", network, "buses", () => ({
      noun: "bus",
      empty: pool,
      size: 15,
      blank: () => ({ id: unusedId("", items(network.buses)) }),
      columns: [
        ID,
        { key: "min_voltage", label: "Min voltage", fallback: "0.9" },
        { key: "max_voltage", label: "Max voltage", fallback: "1.1" },
      ],
    })),
    { label: "Rules", parent: market, key: "rules", render: () => rulesForm(optional(market, "rules")) },
  ];
  const blamed = pages.findIndex(({ parent, key }) => passes(fault, parent, key));
  const head = el(
    "div.card-head",
    el("h2", "Market"),
    el("span.hint", sizeOf(market)),
    button("Download workbook", () => saveWorkbook("market.xlsx", { market })),
  );
  return el(
    "section.card",
    head,
    tabs("Market", pages, blamed < 0 ? chosenTabs.get(market) : blamed, (index) => chosenTabs.set(market, index)),
  );
}

function sizeOf({ network, offers, bids, loads }) {
  const parts = [
    [network?.buses, "bus", "buses"],
    [network?.lines, "line"],
    [offers, "offer"],
    [bids, "bid"],
    [loads, "load"],
  ];
  return parts
    .filter(([list]) => items(list).length)
    .map(([list, ...noun]) => count(list.length, ...noun))
    .join(" · ");
}

function rulesForm(rules) {
  const elastic = optional(rules, "elastic_loads");
  return [
    fields(
      field(rules, "price_cap", "Price cap", { fallback: "none" }),
      field(rules, "price_floor", "Price floor", { fallback: "none" }),
      field(rules, "power_flow", "Power flow", {
        kind: rules.power_flow === "dc" ? POWER_FLOWS.with(0, ["dc", "DC"]) : POWER_FLOWS,
      }),
      field(rules, "contingencies", "Secure against", {
        kind: [
          [undefined, "No outages"],
          ["all", "Any one outage"],
        ],
      }),
      field(rules, "contingency_penalty", "Overload penalty", { fallback: "none allowed" }),
    ),
    group(
      "Elastic loads",
      "Against fixed loads, a large seller can raise the price without end. Set a price cap, or let the loads respond.",
      fields(field(elastic, "reference_price", "Reference price"), field(elastic, "elasticity", "Elasticity")),
    ),
  ];
}
