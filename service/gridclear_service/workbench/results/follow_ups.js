// The studies that a result invites next: each a label, with a question, a model to choose or a whole request.

import { hasChoices, hasSchedule } from "../choices.js";
import { ownersOf, pointerPart } from "../draft.js";
import { extent } from "../format.js";
import { items } from "../lists.js";
import { isMean } from "../periods/horizon.js";
import { QUESTIONS } from "../questions.js";
import { suitedStrategy } from "../strategies.js";
import { strategyOf } from "./bids.js";

const STEPS = 8;
const MOST_STORE_OWNERS = 3;
const STRATEGIC = { label: "What if all bid strategically?", model: "supply_function" };

/** The studies of bids refuse storage, reserves, ramps and energy limits. */
const isCoupled = ({ storage, reserves, offers }) =>
  storage?.length > 0 ||
  reserves?.length > 0 ||
  offers.some((offer) => "ramp_up_value" in offer || offer.energy_value != null);

/** The start page's questions that suit the market, but for the one just answered. */
const questions = (market, answered) =>
  Object.entries(QUESTIONS)
    .filter(([question, { suits }]) => question !== answered && (suits?.(market) ?? true))
    .map(([question, { label }]) => ({ label, question }));

export function followUps(model, result, request) {
  if (model === "clear") {
    const compared = hasSchedule(result) && !result.pricing ? [comparison(request)] : [];
    if (isCoupled(result)) return hasSchedule(result) ? compared : storeStudies(result, request.market);
    const screens = { model: "market_power", strategy: suitedStrategy(request.market).strategy, parts: ["structure"] };
    return [
      ...questions(request.market, "prices"),
      ...(result.periods ? [{ label: "Who is pivotal, and when?", request: screens }] : []),
      ...(hasSchedule(result) ? [] : [STRATEGIC]),
      ...compared,
    ];
  }
  if (model === "supply_function" || model === "cournot")
    return isCoupled(result.competitive) ? [] : questions(request.market);
  if (model === "market_power") {
    const offers = questions(
      request.market,
      result.merger ? "merger" : result.observed ? "conduct" : result.financial && "power",
    );
    if (result.merger) return [{ label: "Try another merger", question: "merger" }, ...offers];
    return hasChoices(request.market) ? offers : [...offers, STRATEGIC];
  }
  const hasMultipliers = model === "best_response" && strategyOf(result) === "unit_multiplier";
  if (hasMultipliers && result.units.length === 2 && !result.periods) {
    return [{ label: "Map its profit over both bids", request: profitSurface(result, request) }];
  }
  return [];
}

function comparison(request) {
  const compared = { ...structuredClone(request), model: "clear" };
  compared.market.rules = { ...compared.market.rules, compare_pricing: true };
  return { label: "Compare the rules of pricing", request: compared };
}

/** Cournot with one player, for the owners of the largest stores. It refuses reserves, rolling windows and losses. */
function storeStudies({ reserves, rolling, periods }, market) {
  const hasLosses =
    (market.rules?.power_flow ?? "dc") !== "dc" ||
    items(market.network?.links).some((link) => link.loss_factor || link.fixed_loss_mw);
  if (!isMean(periods) || reserves?.length || rolling?.windows > 1 || hasLosses) return [];
  const players = new Set(ownersOf(market, market.storage));
  const stores = items(market.storage)
    .filter((store) => store.in_service !== false)
    .sort((a, b) => b.max_mw - a.max_mw);
  const owners = ownersOf({}, stores).filter((id) => players.has(id));
  return owners.slice(0, MOST_STORE_OWNERS).map((id) => ({
    label: stores.length > 1 ? `What would ${id} gain with its storage?` : "What would this store's owner gain?",
    request: { model: "cournot", players: [{ id }] },
  }));
}

/** A sweep over a box that holds the truth and every peak. */
function profitSurface(result, request) {
  const study = { ...structuredClone(request), model: "best_response" };
  const { min_multiplier: least, max_multiplier: most } = study.player;
  const bids = [result, ...result.peaks].flatMap(({ units }) => units.map(({ multiplier }) => multiplier));
  const [low, high] = extent([1, ...bids]).map((bid) => Number(bid.toFixed(5))); // a tick must not move the grid
  const within = (value) => Math.min(Math.max(value, least ?? 0.25), most ?? 4);
  const step = (index) => Number((0.9 * low + ((1.1 * high - 0.9 * low) * index) / STEPS).toFixed(3));
  const values = [...new Set(Array.from({ length: STEPS + 1 }, (_, index) => within(step(index))))];
  const own = result.units.map(({ id }) => id);
  const rivals = (study.multipliers ?? []).filter(({ id }) => !own.includes(String(id)));
  study.multipliers = [...rivals, ...own.map((id) => ({ id, multiplier: values[0] }))];
  const axes = own.map((id) => ({
    vary: [{ name: `bid of ${id}`, path: `/multipliers/${pointerPart(id)}/multiplier`, values: [...values] }],
  }));
  return { model: "sweep", study, axes, report: { profit: "/profit_before" } };
}
