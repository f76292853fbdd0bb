import { amount, count, extent, names, price } from "../format.js";
import { duration, isMean, moneySpan, onAverage, partOf } from "../periods/horizon.js";
import { averagePrice } from "../results/figures.js";
import { PROVEN, SEARCHED, SEVERAL, isRange, span, statusHours, underLimit, within } from "./sureness.js";

export function marketPower({ structure, financial, physical, merger, competitive, periods }) {
  const found = merger
    ? mergerFinding(merger, periods)
    : financial || physical
      ? conductFinding([financial, physical], periods)
      : structureFinding(structure, periods);
  const games = merger?.equilibria.find(({ id }) => id === "network");
  return {
    ...found,
    text:
      periods && structure && (merger || financial || physical)
        ? `${found.text}; ${pivotalHours(structure, periods, "no")}`
        : found.text,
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

function mergerFinding({ id, views, equilibria }, periods) {
  const [view, games] = [views, equilibria].map((list) => list.find((each) => each.id === "network"));
  const tally =
    periods && games && [games.before, games.after].some(({ status }) => status !== "equilibrium")
      ? `; before the merger there is ${statusHours(games.before, periods)}, and after it ${statusHours(games.after, periods)}`
      : "";
  if (view?.gain == null) {
    return {
      text: `The effect of merging ${id} is not known, because an equilibrium before or after it was not found${tally}`,
      badge: "No equilibrium found",
      tone: "failed",
    };
  }
  const both = [games.before, games.after];
  // From the equilibria themselves, since a stored job may be older than `price_range`.
  const ranges = both.map(({ equilibria: found, price_range: range }) => {
    if (periods) return range; // only the first of each period is listed
    const [low, high] = extent(found.map(({ outcome }) => averagePrice(outcome)));
    return low > high ? { low: null, high: null } : { low, high };
  });
  const [move, isOpen] = [mergerMove(...ranges), ranges.some(isRange)];
  const truth = `true bids give ${price(averagePrice(games.before.competitive, periods))}`;
  const more = periods ? `more ${moneySpan(periods)}` : "an hour more";
  const profit =
    view.gain < 0
      ? `costs the owners ${amount(-view.gain)} ${moneySpan(periods)}`
      : `earns the owners ${amount(view.gain)} ${more}`;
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
  const text = `With strategic bids both before and after, merging ${id} ${move} (${truth}) and${isOpen ? ", in the first equilibria," : ""} ${profit}; ${names(caveats.filter(Boolean))}${tally}`;
  const verdict = underLimit(view, periods, { text, ...(isSure ? PROVEN : SEARCHED) });
  return isOpen && verdict.tone === "sure" ? { ...verdict, ...SEVERAL } : verdict;
}

function conductFinding(parts, periods) {
  const rows = parts.flatMap((part) => part?.owners ?? []);
  // With periods the status is only the worst.
  const has = (row, status) => (periods ? row[`${status}_hours`] > 0 : row.status === status);
  const having = (...statuses) => [
    ...new Set(rows.filter((row) => statuses.some((status) => has(row, status))).map(({ id }) => id)),
  ];
  const [gainers, blockers, unknown] = [having("profitable"), having("cannot_clear"), having("timed_out", "failed")];
  const studied = count(new Set(rows.map(({ id }) => id)).size, "owner");
  const top = rows.filter((row) => has(row, "profitable")).sort((a, b) => b.gain - a.gain)[0];
  const lead =
    top?.gain != null &&
    `, led by ${top.id} with ${amount(top.gain)} ${moneySpan(periods)}${periods ? ` (it gains in ${partOf(top.profitable_hours, periods)})` : ""}`;
  const solved = rows.filter(({ proof }) => proof !== null);
  const isSure = solved.every(({ proof }) => proof === "global");
  const how = parts.every(Boolean)
    ? "by changing bids or withholding capacity"
    : parts[0]
      ? "by changing bids"
      : "by withholding capacity";
  const clauses = [
    blockers.length > 0 &&
      `${names(blockers)} can withhold so much that the market cannot clear${isMean(periods) ? " in at least one period" : ""}`,
    top &&
      `${isSure && !unknown.length && !blockers.length ? "" : "at least "}${gainers.length} of ${studied} can gain alone ${how}${lead || ""}`,
    top && (isSure ? "each figure is a proven maximum within the bounds" : "not every figure is a proven maximum"),
    !top &&
      solved.length > 0 &&
      (isSure && solved.length === rows.length && !unknown.length && !blockers.length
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
  return underLimit(top, periods, { text: sentence, ...sureness });
}

/** `none` is the word "no", as the place in the sentence needs it. */
function pivotalHours({ owners }, periods, none) {
  const [first, ...rest] = owners.filter(({ pivotal }) => pivotal).sort((a, b) => b.pivotal_hours - a.pivotal_hours);
  if (!first) return `${none} owner studied is pivotal in any period`;
  const each = rest.map(({ id, pivotal_hours: hours }) => `${id} in ${duration(hours)}`);
  const others =
    rest.length > 3
      ? [...each.slice(0, 2), `${count(rest.length - 2, "other")} in up to ${duration(rest[2].pivotal_hours)}`]
      : each;
  return names([`${first.id} is pivotal in ${partOf(first.pivotal_hours, periods)}`, ...others], 4);
}

function structureFinding({ owners, capacity_hhi: hhi }, periods) {
  const pivotal = owners.filter((owner) => owner.pivotal).map(({ id }) => id);
  const who = periods
    ? pivotalHours({ owners }, periods, "No")
    : pivotal.length
      ? `${names(pivotal)} ${pivotal.length > 1 ? "are" : "is"} pivotal`
      : "No owner studied is pivotal";
  return {
    text: `${who}${hhi === null ? "" : `, and the capacity HHI is ${amount(hhi)}${onAverage(periods)}`}; these screens do not show whether withholding pays`,
    badge: "Screens only",
    tone: "plain",
  };
}
