// The market's periods and profiles.

import { count } from "../format.js";
import { items } from "../lists.js";
import { group } from "./fields.js";
import { grid, ID, seriesLink, unusedId } from "./grid.js";
import { allSeries } from "./series.js";

export function periodsForm(market, fault) {
  const periods = () => items(market.periods);
  // A series has one value for each period, so it gains and loses them in step. One that is already wrong is left.
  const inStep = (length, change) =>
    allSeries(market)
      .filter((values) => values.length === length)
      .forEach(change);
  return [
    grid(market, "periods", {
      fault,
      noun: "period",
      empty: "None: the market is one hour.",
      blank: () => ({ ...periods().at(-1), id: unusedId("", periods(), periods().length + 1) }),
      onAdd: () => inStep(periods().length - 1, (values) => values.push(structuredClone(values.at(-1) ?? null))),
      onRemove: (index) => inStep(periods().length + 1, (values) => values.splice(index, 1)),
      columns: [ID, { key: "hours", label: "Hours", fallback: "1" }],
    }),
    group(
      "Profiles",
      "A factor for each period, which multiplies the MW of each load, offer or bid that names the profile.",
      grid(market, "profiles", {
        fault,
        noun: "profile",
        size: 5,
        blank: () => ({ id: unusedId("profile", items(market.profiles)), factors: periods().map(() => 1) }),
        columns: [
          ID,
          {
            label: "Factors",
            draw: (profile, name) =>
              seriesLink(profile, "factors", `Factors of ${name}`, count(profile.factors?.length ?? 0, "factor")),
          },
        ],
      }),
    ),
  ];
}
