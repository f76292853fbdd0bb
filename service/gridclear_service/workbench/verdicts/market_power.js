import { amount, count, extent, names, price } from "../format.js";
import { averagePrice } from "../results/figures.js";
import { PROVEN, SEARCHED, SEVERAL, isRange, span, underLimit, within } from "./sureness.js";

export function marketPower({ structure, financial, physical, merger, competitive }) {
  const found = merger
    ? mergerFinding(merger)
    : financial || physical
      ? conductFinding([financial, physical])
      : structureFinding(structure);
  const games = merger?.equilibria.find(({ id }) => id === "network");
  return {
    ...found,
    // The study's own warnings already sum up those of its games.
    inner: within(
      ["True bids", competitive],
      ["Before the merger", games?.before.equilibria[0]?.outcome],
      ["After the merger", games?.after.equilibria[0]?.outcome],
    ),
  };
}

/** Where there are several equilibria, a direction is named only if all of them agree on it. */
function mergerMove(before, after) {
  const [was, now] = [span(before), span(after)];
  if (!isRange(before) && !isRange(after))
    return was === now
      ? `leaves the average price at ${now}`
      : `${after.low > before.low ? "raises" : "lowers"} the average price from ${was} to ${now}`;
  const way = after.low >= before.high ? "raises" : after.high <= before.low ? "lowers" : "may raise or lower";
  return `${way} the average price, which is ${was} before and ${now} after, according to the equilibrium`;
}

function mergerFinding({ id, views, equilibria }) {
  const [view, games] = [views, equilibria].map((list) => list.find((each) => each.id === "network"));
  if (view?.gain == null) {
    return {
      text: `The effect of merging ${id} is not known, because an equilibrium before or after it was not found`,
      badge: "No equilibrium found",
      tone: "failed",
    };
  }
  const both = [games.before, games.after];
  // From the equilibria themselves, since a stored job may be older than `price_range`.
  const ranges = both.map(({ equilibria: found }) => {
    const [low, high] = extent(found.map(({ outcome }) => averagePrice(outcome)));
    return low > high ? { low: null, high: null } : { low, high };
  });
  const [move, isOpen] = [mergerMove(...ranges), ranges.some(isRange)];
  const truth = `true bids give ${price(averagePrice(games.before.competitive))}`;
  const profit = `${view.gain < 0 ? "costs" : "earns"} the owners ${amount(Math.abs(view.gain))} an hour${view.gain < 0 ? "" : " more"}`;
  const isLocal = both.some(({ status }) => status === "local_equilibrium");
  const isSure = view.proof === "global" && !isLocal;
  const caveats = [
    isLocal
      ? "at least one equilibrium is only local"
      : isSure
        ? "both equilibria are proven"
        : "the equilibria are not both proven",
    both.some(({ status }) => ["mixed_equilibrium", "correlated_equilibrium"].includes(status)) &&
      "the figures are expectations over random bids",
    !isOpen &&
      both.some((each) => each.equilibria.length > 1 || each.continuum || each.status === "correlated_equilibrium") &&
      "other equilibria may give another answer",
  ];
  const text = `With strategic bids both before and after, merging ${id} ${move} (${truth}) and${isOpen ? ", in the first equilibria," : ""} ${profit}; ${names(caveats.filter(Boolean))}`;
  const verdict = underLimit(view.price_set_by, { text, ...(isSure ? PROVEN : SEARCHED) });
  return isOpen && verdict.tone === "sure" ? { ...verdict, ...SEVERAL } : verdict;
}

function conductFinding(parts) {
  const rows = parts.flatMap((part) => part?.owners ?? []);
  const having = (...statuses) => [
    ...new Set(rows.filter(({ status }) => statuses.includes(status)).map(({ id }) => id)),
  ];
  const [gainers, blockers, unknown] = [having("profitable"), having("cannot_clear"), having("timed_out", "failed")];
  const studied = count(new Set(rows.map(({ id }) => id)).size, "owner");
  const top = rows.filter(({ status }) => status === "profitable").sort((a, b) => b.gain - a.gain)[0];
  const solved = rows.filter(({ proof }) => proof !== null);
  const isSure = solved.every(({ proof }) => proof === "global");
  const how = parts.every(Boolean)
    ? "by changing bids or withholding capacity"
    : parts[0]
      ? "by changing bids"
      : "by withholding capacity";
  const clauses = [
    blockers.length > 0 && `${names(blockers)} can withhold so much that the market cannot clear`,
    top &&
      `${isSure && !unknown.length && !blockers.length ? "" : "at least "}${gainers.length} of ${studied} can gain alone ${how}, led by ${top.id} with ${amount(top.gain)} an hour`,
    top && (isSure ? "each figure is a proven maximum within the bounds" : "not every figure is a proven maximum"),
    !top &&
      solved.length > 0 &&
      (isSure && solved.length === rows.length
        ? `it is proven that no owner studied can gain alone ${how}`
        : `no ${blockers.length ? "other " : ""}gain ${how} was found, but one may exist`),
    unknown.length > 0 && `the answer for ${names(unknown)} is incomplete`,
  ].filter(Boolean);
  const text = clauses.join("; ");
  const sureness = unknown.length
    ? { badge: "Incomplete", tone: "unsure" }
    : blockers.length
      ? { badge: "No limit to the price", tone: "unsure" }
      : isSure
        ? PROVEN
        : SEARCHED;
  const sentence = blockers.length ? text : text[0].toUpperCase() + text.slice(1);
  return underLimit(top?.price_set_by, { text: sentence, ...sureness });
}

function structureFinding({ owners, capacity_hhi: hhi }) {
  const pivotal = owners.filter((owner) => owner.pivotal).map(({ id }) => id);
  const who = pivotal.length
    ? `${names(pivotal)} ${pivotal.length > 1 ? "are" : "is"} pivotal`
    : "No owner studied is pivotal";
  return {
    text: `${who}${hhi === null ? "" : `, and the capacity HHI is ${amount(hhi)}`}; these screens do not show whether withholding pays`,
    badge: "Screens only",
    tone: "plain",
  };
}
