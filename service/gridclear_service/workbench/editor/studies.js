// The options of each study of a market.

import { hasChoices } from "../choices.js";
import { el, labelled } from "../dom.js";
import { ownersOf, unitsOf } from "../draft.js";
import { helpFor } from "../explain.js";
import { hasReferences, items } from "../lists.js";
import { auctionForm } from "./auction.js";
import { faultNote, faultsAt } from "./faults.js";
import { field, fields, group, optional, picker, set, suggestions } from "./fields.js";
import { grid } from "./grid.js";
import { mergerForm } from "./merger.js";
import { strategyForm } from "./strategy.js";

const CONTRACT = [
  { key: "contract_mw", label: "Contract MW", fallback: "0" },
  { key: "contract_share", label: "Contract share", fallback: "0" },
];
const SEARCHES = [
  ["global", "Global"],
  ["local", "Local"],
];
const PARTS = {
  structure: "Structure",
  financial: "Raising bids",
  physical: "Withholding capacity",
  observed: "Observed conduct",
};
const MARGINS = [
  { key: "conduct_margin", label: "Conduct margin", fallback: "100" },
  { key: "impact_margin", label: "Impact margin", fallback: "100" },
];

const asFields = (object, columns) => columns.map(({ key, label, ...options }) => field(object, key, label, options));
const timeLimit = (request, fallback = "60") => field(request, "time_limit", "Time limit, seconds", { fallback });
const limits = (request) => [field(request, "tolerance", "Tolerance", { fallback: "0.0001" }), timeLimit(request)];
const idsOf = (list) => items(list).map(({ id }) => String(id));

/** A grid whose first column names one of `known`. */
function namedGrid(request, key, fault, { noun, name = "id", label, known, columns, empty }) {
  const list = suggestions(known);
  const blank = () => ({ [name]: known.find((id) => !items(request[key]).some((item) => String(item[name]) === id)) });
  return [
    list,
    grid(request, key, {
      noun,
      fault,
      blank,
      empty,
      columns: [{ key: name, label, kind: "text", list: list.id }, ...columns],
    }),
  ];
}

function players(request, fault, columns, stores = []) {
  const options = {
    noun: "player",
    label: "Owner",
    known: ownersOf(request.market, stores),
    columns,
    empty: "Every owner of an offer.",
  };
  return group("Players", null, namedGrid(request, "players", fault, options));
}

function multipliers(request, key, fault, title) {
  const columns = [{ key: "multiplier", label: "Multiplier" }];
  const options = {
    noun: "multiplier",
    label: "Unit",
    known: idsOf(unitsOf(request.market)),
    columns,
    empty: "Everyone bids the truth.",
  };
  return group(title, null, namedGrid(request, key, fault, options));
}

function markups(request, fault) {
  const options = {
    noun: "markup",
    label: "Owner",
    known: ownersOf({ offers: request.market.offers }),
    columns: [{ key: "markup", label: "Markup" }],
    empty: "No owner adds a markup.",
  };
  return group("Markups before it responds", null, namedGrid(request, "markups", fault, options));
}

const hasObserved = ({ market, parts: chosen }) =>
  hasReferences(market) || (Array.isArray(chosen) && chosen.includes("observed"));

const margins = (request) =>
  group(
    "Margins over the references",
    "Per MWh. The defaults are meant for dollars.",
    fields(
      field(request, "output_gap_margin", "Output gap margin", { fallback: "10, or 15%" }),
      asFields(optional(request, "thresholds"), MARGINS),
    ),
  );

function parts(request) {
  const all = Object.keys(PARTS).filter((part) => part !== "observed" || hasObserved(request));
  const onchange = () =>
    set(
      request,
      "parts",
      all.filter((_, index) => boxes[index].checked),
    );
  const boxes = all.map((part) =>
    el("input", { type: "checkbox", checked: !Array.isArray(request.parts) || request.parts.includes(part), onchange }),
  );
  const labels = all.map((part, index) => labelled(PARTS[part], boxes[index], helpFor(PARTS[part])));
  for (const label of labels) label.classList.add("check");
  return [el("div.checks", labels), faultsAt(request, "parts").map(faultNote)];
}

export const FORMS = {
  clear: (request) =>
    hasChoices(request.market) || request.time_limit != null ? fields(timeLimit(request, "600")) : null,
  auction: auctionForm,

  // An option that the strategy has no use for stays on show while it holds something that still counts.
  market_power: (request, fault) =>
    strategyForm(request, ({ bounds }) => {
      const [merging, further] = mergerForm(request, fault);
      const studied = picker(request, "owners", "Owners to study", ownersOf(request.market));
      return [
        parts(request),
        el("div.pair", merging, group("Owners to study", "With none, every owner of an offer.", studied)),
        further,
        hasObserved(request) && margins(request),
        fields(asFields(request, bounds), limits(request)),
      ];
    }),

  supply_function: (request, fault) =>
    strategyForm(request, ({ strategy, bounds }) => [
      players(request, fault, [...bounds, ...CONTRACT]),
      (strategy.endsWith("multiplier") || items(request.start).length > 0) &&
        multipliers(request, "start", fault, "Start of the search"),
      fields(
        ((strategy !== "free" && !request.hold_bids) || request.search === "local") &&
          field(request, "search", "Search", { kind: SEARCHES }),
        limits(request),
      ),
    ]),

  cournot: (request, fault) => [
    players(request, fault, CONTRACT, request.market.storage),
    fields(
      limits(request),
      field(request, "anticipate_congestion", "Firms foresee congestion", { kind: "check", fallback: false }),
    ),
  ],

  best_response: (request, fault) =>
    strategyForm(request, ({ strategy, bounds }) => {
      const [player, owners] = [optional(request, "player"), suggestions(ownersOf(request.market))];
      const multiplies = strategy.endsWith("multiplier");
      return [
        owners,
        fields(
          field(player, "id", "Owner", { kind: "text", list: owners.id }),
          asFields(player, [...bounds, ...CONTRACT]),
          timeLimit(request),
        ),
        (multiplies || items(request.multipliers).length > 0) &&
          multipliers(request, "multipliers", fault, "Bids before it responds"),
        (!multiplies || items(request.markups).length > 0) && markups(request, fault),
      ];
    }),

  mitigation: (request, fault) => {
    const { bids, loads, offers } = request.market;
    const contracts = { noun: "contract", name: "bid", label: "Bid", known: [...idsOf(bids), ...idsOf(loads)] };
    const offered = {
      noun: "capacity",
      label: "Offer",
      known: idsOf(offers),
      empty: request.offered ? "All in full." : "The Cournot quantities.",
    };
    return [
      group(
        "Interruptible load",
        null,
        namedGrid(request, "interruptible", fault, {
          ...contracts,
          columns: [{ key: "max_mw", label: "Contracted MW" }],
        }),
      ),
      group(
        "Capacity really offered",
        null,
        namedGrid(request, "offered", fault, { ...offered, columns: [{ key: "max_mw", label: "Offered MW" }] }),
      ),
      players(request, fault, []),
      fields(field(request, "curtail_mw", "Curtail, MW", { fallback: "by the rule" }), limits(request)),
    ];
  },
};
