// The auction's inputs. It has no market.

import { el, fill, labelled, select } from "../dom.js";
import { heading } from "../format.js";
import { items } from "../lists.js";
import { field, fields, group, optional, set } from "./fields.js";
import { grid, unusedId } from "./grid.js";

const PARAMETERS = { uniform: [], truncated_normal: ["mean", "std"], triangular: ["mode"], beta: ["alpha", "beta"] };

function distribution(parent, key, label, extraChoices = []) {
  const node = el("div.fields");
  const choices = [...extraChoices, ...Object.keys(PARAMETERS).map((type) => [type, heading(type)])];
  const retype = (type) => {
    set(parent, key, type && { type, low: parent[key]?.low, high: parent[key]?.high });
    draw().querySelector("select").focus();
  };
  function draw() {
    const type = parent[key]?.type;
    const numbers = Object.hasOwn(PARAMETERS, type) ? ["low", "high", ...PARAMETERS[type]] : [];
    return fill(
      node,
      labelled(label, select(choices, type, retype)),
      numbers.map((name) => field(parent[key], name, heading(name))),
    );
  }
  return draw();
}

export function auctionForm(request, fault) {
  const demand = optional(request, "demand");
  const [cost, quantity] = [
    { key: "cost", label: "Cost" },
    { key: "quantity", label: "Quantity" },
  ];
  const blank = () => ({ id: unusedId("B", items(request.bidders)), quantity: 1 });
  return [
    group(
      "Bidders",
      null,
      grid(request, "bidders", {
        noun: "bidder",
        fault,
        blank,
        columns: [{ key: "id", label: "Id", kind: "text" }, cost, quantity],
      }),
    ),
    group("What each believes of the others' costs", null, distribution(request, "cost_distribution", "Distribution")),
    group(
      "Demand",
      "The quantity intercept + slope × price + shock.",
      fields(field(demand, "intercept", "Intercept"), field(demand, "slope", "Slope")),
      distribution(demand, "shock", "Shock", [[undefined, "None"]]),
    ),
    group(
      "Rules",
      null,
      fields(
        field(request, "pricing", "Pricing", {
          kind: [
            ["uniform", "Uniform"],
            ["pay_as_bid", "Pay as bid"],
          ],
        }),
        field(request, "price_cap", "Price cap", { fallback: "none" }),
        field(request, "fixed_demand", "Fixed demand", { fallback: "mean at price 0" }),
      ),
    ),
    group(
      "Transaction costs",
      null,
      grid(request, "transaction_costs", { noun: "cost", fault, columns: [quantity, cost] }),
    ),
  ];
}
