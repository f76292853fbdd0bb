// The market's tables and rules.

import { button, el, tabs } from "../dom.js";
import { unitsOf } from "../draft.js";
import { saveWorkbook } from "../files.js";
import { count } from "../format.js";
import { items } from "../lists.js";
import { commitmentTable, pricingFields } from "./commitment.js";
import { RAMP_KEYS, rampsTable, reservesTable, STORE_COLUMNS } from "./coupling.js";
import { curveCell } from "./curve.js";
import { passes } from "./faults.js";
import { field, fields, group, optional } from "./fields.js";
import { grid, ID, IN_SERVICE, unusedId } from "./grid.js";
import { periodsForm } from "./periods.js";
import { seriesForm, seriesOf } from "./series.js";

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
const FRINGE = { key: "fringe", label: "Fringe", kind: "check", fallback: false, width: "tight" };
const POWER_FLOWS = [
  [undefined, "DC"],
  ["dc_losses", "DC with losses"],
  ["ac", "AC"],
];

const choices = new WeakMap(); // for each market, the tab and the series on show

export function marketCard(market, fault) {
  const network = optional(market, "network");
  const bus = () => (market.network ? [{ key: "bus", label: "Bus", kind: "text", width: "narrow" }] : []);
  const profile = () =>
    items(market.profiles).length || [...unitsOf(market), ...items(market.loads)].some((unit) => unit.profile != null)
      ? [{ key: "profile", label: "Profile", kind: "text", width: "narrow" }]
      : [];
  const chosen = choices.get(market) ?? { series: {} };
  choices.set(market, chosen);
  const newUnit = (prefix, rest) => () => ({
    id: unusedId(prefix, [...unitsOf(market), ...items(market.loads), ...items(market.storage)]),
    bus: items(network.buses)[0]?.id,
    ...structuredClone(rest),
  });
  const traders =
    (noun, prefix, more = []) =>
    () => ({
      noun,
      blank: newUnit(prefix, { curve: { type: "blocks", blocks: [{ mw: 100, price: 50 }] } }),
      columns: [
        ID,
        ...bus(),
        { key: "owner", label: "Owner", kind: "text", fallback: (unit) => unit.id },
        { key: "technology", label: "Technology", kind: "text" },
        { key: "min_mw", label: "Min MW", fallback: "0", width: "narrow" },
        { key: "max_mw", label: "Max MW", width: "narrow" },
        ...profile(),
        { key: "curve", label: "Curve: MW at a price, or a line", draw: curveCell, width: "tight" },
        ...more,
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
    table("Offers", market, "offers", traders("offer", "S", [FRINGE])),
    table("Bids", market, "bids", traders("bid", "B")),
    table("Loads", market, "loads", () => ({
      noun: "load",
      blank: newUnit("L", { mw: 100 }),
      columns: [ID, ...bus(), { key: "mw", label: "MW" }, ...profile(), IN_SERVICE],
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
    table("Storage", market, "storage", () => ({
      noun: "store",
      blank: newUnit("store", { max_mw: 50, max_mwh: 200 }),
      columns: [ID, ...bus(), ...STORE_COLUMNS],
    })),
    table("Ramps", market, "offers", () => rampsTable(market)),
    table("Commitment", market, "offers", commitmentTable),
    table("Reserves", market, "reserves", () => reservesTable(market)),
    { label: "Periods", parent: market, key: "periods", render: () => periodsForm(market, fault) },
    { label: "Series", render: () => seriesForm(market, chosen.series, fault) },
    { label: "Rules", parent: market, key: "rules", render: () => rulesForm(optional(market, "rules")) },
  ];
  const placeOf = (name) => pages.findIndex(({ label }) => label === name);
  const blamed = blamedPage(market, pages, fault);
  Object.assign(chosen.series, seriesOf(fault));
  const head = el(
    "div.card-head",
    el("h2", "Market"),
    el("span.hint", sizeOf(market)),
    button("Download workbook", () => saveWorkbook("market.xlsx", { market })),
  );
  const [list, panel] = tabs("Market", pages, blamed ? placeOf(blamed) : chosen.tab, (index) => (chosen.tab = index));
  const onseries = ({ detail }) => {
    Object.assign(chosen.series, detail);
    list.children[placeOf("Series")].click();
    panel.querySelector("select")?.focus();
  };
  return el("section.card", { onseries }, head, list, panel);
}

function blamedPage(market, pages, fault) {
  if (seriesOf(fault)) return "Series";
  if (passes(fault, market, "profiles")) return "Periods";
  const blames = (keys) =>
    passes(fault, market, "offers") &&
    fault.steps.some(([holder, key]) => items(market.offers).includes(holder) && keys.includes(key));
  if (blames(RAMP_KEYS)) return "Ramps";
  if (blames(["commitment", "fixed_cost"])) return "Commitment";
  return pages.find(({ parent, key }) => passes(fault, parent, key))?.label;
}

function sizeOf({ network, offers, bids, loads, storage, reserves, periods }) {
  const parts = [
    [network?.buses, "bus", "buses"],
    [network?.lines, "line"],
    [offers, "offer"],
    [bids, "bid"],
    [loads, "load"],
    [storage, "store"],
    [reserves, "reserve"],
    [periods, "period"],
  ];
  return parts
    .filter(([list]) => items(list).length)
    .map(([list, ...noun]) => count(list.length, ...noun))
    .join(" · ");
}

function rulesForm(rules) {
  const [elastic, rolling] = [optional(rules, "elastic_loads"), optional(rules, "rolling")];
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
    pricingFields(rules),
    group(
      "Elastic loads",
      "Against fixed loads, a large seller can raise the price without end. Set a price cap, or let the loads respond.",
      fields(field(elastic, "reference_price", "Reference price"), field(elastic, "elasticity", "Elasticity")),
    ),
    group(
      "Rolling windows",
      "Periods that storage, ramps or energy limits tie together clear all at once, unless you give a window.",
      fields(
        field(rolling, "window_hours", "Window, hours"),
        field(rolling, "look_ahead_hours", "Look-ahead, hours", { fallback: "0" }),
      ),
    ),
  ];
}
