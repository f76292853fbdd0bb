// The options of a merger. Those beyond its owners show once it has any.

import { el, fill } from "../dom.js";
import { ownersOf } from "../draft.js";
import { items } from "../lists.js";
import { field, fields, group, optional, picker, suggestions } from "./fields.js";
import { grid, ID, unusedId } from "./grid.js";

/** [the choice of owners, the further options] */
export function mergerForm(request, fault) {
  const [merger, further] = [optional(request, "merger"), el("div.merger-options")];
  const draw = () => fill(further, request.merger != null && furtherOptions(merger, request.market, fault));
  const owners = picker(merger, "owners", "Merging owners", ownersOf(request.market), draw);
  return [group("Merger", "Two or more owners to combine.", owners), draw()];
}

function furtherOptions(merger, market, fault) {
  const [thresholds, sensitivity] = [optional(merger, "thresholds"), optional(merger, "sensitivity")];
  return [
    fields(
      field(merger, "contract_share", "Contract share", { fallback: "0" }),
      field(thresholds, "hhi", "HHI threshold", { fallback: "1800" }),
      field(thresholds, "hhi_change", "HHI change threshold", { fallback: "100" }),
      field(thresholds, "share", "Share threshold", { fallback: "0.3" }),
    ),
    group(
      "Sensitivity",
      "The comparison is repeated for each pair. Put a comma and a space between numbers: 0, 0.5, 0.8.",
      fields(
        field(sensitivity, "contract_shares", "Contract shares", { kind: "numbers", fallback: "as above" }),
        field(sensitivity, "elasticities", "Elasticities", { kind: "numbers", fallback: "as in the market" }),
      ),
    ),
    group("Divestitures", null, divestitures(merger, market, fault)),
  ];
}

function divestitures(merger, market, fault) {
  const merging = Array.isArray(merger.owners) ? merger.owners.map(String) : [];
  const plants = items(market.offers)
    .filter(({ owner, id }) => merging.includes(String(owner ?? id)))
    .map(({ id }) => String(id));
  const rivals = suggestions(ownersOf(market).filter((owner) => !merging.includes(owner)));
  return [
    rivals,
    grid(merger, "divestitures", {
      noun: "divestiture",
      fault,
      empty: "None. Each is a sale of plants, tried alone.",
      blank: () => ({ id: unusedId("sale", items(merger.divestitures)) }),
      columns: [
        ID,
        { label: "Plants sold", draw: (sale, name) => picker(sale, "offers", `Plants of ${name}`, plants) },
        { key: "rival", label: "Buyer", kind: "text", list: rivals.id, fallback: "a new owner" },
        { key: "price_takers", label: "To a fringe", kind: "check", fallback: false, width: "tight" },
      ],
    }),
  ];
}
