// The table of units that can be off, and the rules for their prices.

import { PRICING_RULES } from "../choices.js";
import { el } from "../dom.js";
import { isObject } from "../lists.js";
import { control, field, fields, group, set } from "./fields.js";

const CHECK = { kind: "check", fallback: false, width: "tight" };
const COLUMNS = [
  { key: "start_cost", label: "Start cost", fallback: "0" },
  { key: "stop_cost", label: "Stop cost", fallback: "0" },
  { key: "min_up_hours", label: "Min up hours", fallback: "0" },
  { key: "min_down_hours", label: "Min down hours", fallback: "0" },
  { key: "start_mw", label: "Start MW", fallback: "any" },
  { key: "stop_mw", label: "Stop MW", fallback: "any" },
  { key: "must_run", label: "Must run", ...CHECK },
  { key: "initial_on", label: "Initially on", ...CHECK },
  { key: "initial_hours", label: "Initial hours", fallback: "long" },
];

const kept = new WeakMap(); // for each offer, so that a tick that is taken away and put back loses nothing

function commitmentOf(offer) {
  kept.set(offer, isObject(offer.commitment) ? offer.commitment : (kept.get(offer) ?? {}));
  return kept.get(offer);
}

function canBeOff(offer, name) {
  const onchange = ({ target }) => {
    set(offer, "commitment", target.checked ? commitmentOf(offer) : undefined);
    for (const input of target.closest("tr").querySelectorAll("[data-commitment]")) input.disabled = !target.checked;
  };
  const checked = offer.commitment != null;
  return el("input", { type: "checkbox", checked, "aria-label": `Let ${name} be off`, onchange });
}

const cell = (column) => (offer, name) => {
  const input = control(commitmentOf(offer), column.key, { ...column, label: `${column.label} of ${name}` });
  input.dataset.commitment = "";
  input.disabled = offer.commitment == null;
  return input;
};

export const commitmentTable = () => ({
  noun: "offer",
  isFixed: true,
  columns: [
    { key: "id", label: "Offer", kind: "text", draw: ({ id }) => String(id), width: "narrow" },
    { label: "Can be off", draw: canBeOff, width: "tight" },
    { key: "fixed_cost", label: "Fixed cost", fallback: "0" },
    ...COLUMNS.map((column) => ({ label: column.label, width: column.width, draw: cell(column) })),
  ],
});

export function pricingFields(rules) {
  const kind = Object.entries(PRICING_RULES).map(([id, label]) => [
    id === "fixed" && rules.pricing !== id ? undefined : id,
    label,
  ]);
  return group(
    "Units that can be off",
    "No price need cover a start, so a rule sets the prices. The gap is a share of the cost.",
    fields(
      field(rules, "pricing", "Pricing", { kind }),
      field(rules, "gap", "Gap to prove", { fallback: "0.0001" }),
      field(rules, "compare_pricing", "Compare all rules", CHECK),
    ),
  );
}
