// The options of each study of a market.

import { el } from "../dom.js";
import { items, ownersOf, unitsOf } from "../draft.js";
import { auctionForm } from "./auction.js";
import { faultNote, faultsAt } from "./faults.js";
import { field, fields, group, optional, picker, set, suggestions } from "./fields.js";
import { grid } from "./grid.js";

const BOUNDS = [
  { key: "min_multiplier", label: "Least multiplier", fallback: "0.25" },
  { key: "max_multiplier", label: "Greatest multiplier", fallback: "4" },
];
const CONTRACT = { key: "contract_mw", label: "Contract MW", fallback: "0" };
const PARTS = { structure: "Structure", financial: "Raising bids", physical: "Withholding capacity" };

const asFields = (object, columns) => columns.map(({ key, label, ...options }) => field(object, key, label, options));
const timeLimit = (request) => field(request, "time_limit", "Time limit, seconds", { fallback: "60" });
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

function players(request, fault, columns) {
  const options = {
    noun: "player",
    label: "Owner",
    known: ownersOf(request.market),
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

function parts(request) {
  const all = Object.keys(PARTS);
  const onchange = () =>
    set(
      request,
      "parts",
      all.filter((_, index) => boxes[index].checked),
    );
  const boxes = all.map((part) =>
    el("input", { type: "checkbox", checked: !Array.isArray(request.parts) || request.parts.includes(part), onchange }),
  );
  const labels = all.map((part, index) => el("label.field.check", el("span", PARTS[part]), boxes[index]));
  return [el("div.checks", labels), faultsAt(request, "parts").map(faultNote)];
}

export const FORMS = {
  clear: () => null,
  auction: auctionForm,

  market_power: (request) => [
    parts(request),
    el(
      "div.pair",
      group(
        "Merger",
        "Two or more owners to combine.",
        picker(optional(request, "merger"), "owners", "Merging owners", ownersOf(request.market)),
      ),
      group(
        "Owners to study",
        "With none, every owner of an offer.",
        picker(request, "owners", "Owners to study", ownersOf(request.market)),
      ),
    ),
    fields(asFields(request, BOUNDS), limits(request)),
  ],

  supply_function: (request, fault) => [
    players(request, fault, [...BOUNDS, CONTRACT]),
    multipliers(request, "start", fault, "Start of the search"),
    fields(
      field(request, "search", "Search", {
        kind: [
          ["global", "Global"],
          ["local", "Local"],
        ],
      }),
      limits(request),
    ),
  ],

  cournot: (request, fault) => [
    players(request, fault, [CONTRACT]),
    fields(
      limits(request),
      field(request, "anticipate_congestion", "Firms foresee congestion", { kind: "check", fallback: false }),
    ),
  ],

  best_response: (request, fault) => {
    const [player, owners] = [optional(request, "player"), suggestions(ownersOf(request.market))];
    return [
      owners,
      fields(
        field(player, "id", "Owner", { kind: "text", list: owners.id }),
        asFields(player, [...BOUNDS, CONTRACT]),
        timeLimit(request),
      ),
      multipliers(request, "multipliers", fault, "Bids before it responds"),
    ];
  },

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
