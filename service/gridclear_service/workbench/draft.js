// The work in hand: one market, and a request for each study that has been chosen.
// Forms edit those requests in place, so fields that no form knows are kept.

import { isObject, items } from "./lists.js";
import { suitedStrategy } from "./strategies.js";

export const STUDIES = {
  clear: { label: "Clear the market", route: "clear/jobs" },
  market_power: { label: "Market power and mergers", route: "market-power" },
  supply_function: { label: "Supply-function equilibrium", route: "equilibrium" },
  cournot: { label: "Cournot equilibrium", route: "equilibrium" },
  best_response: { label: "One owner's best response", route: "best-response" },
  mitigation: { label: "Mitigation by interruptible load", route: "equilibrium" },
  auction: { label: "Auction with private costs", route: "equilibrium" },
  sweep: { label: "Sweep of any study", route: "sweep" },
};

export const unitsOf = (market) => [...items(market.offers), ...items(market.bids)];

/** Those that can play, and so no fringe. Under Cournot, pass the `stores` too. */
export function ownersOf(market, stores = []) {
  const owner = (unit) => String(unit.owner ?? unit.id);
  const fringe = new Set(items(market.offers).flatMap((offer) => (offer.fringe ? [owner(offer)] : [])));
  return [...new Set([...unitsOf(market), ...items(stores)].map(owner))].filter((name) => !fringe.has(name));
}

export const pointerPart = (id) => String(id).replaceAll("~", "~0").replaceAll("/", "~1");
export const modelOf = (request) => request.model ?? ("axes" in request ? "sweep" : "clear");

/** A request may leave its model to a route that takes only one. */
export function withModel(request, path) {
  const models = Object.keys(STUDIES).filter((model) => `/${STUDIES[model].route}` === path);
  return models.length === 1 && modelOf(request) === "clear" ? { model: models[0], ...request } : request;
}

export function newDraft(request, about) {
  const draft = { ...about, market: {}, requests: {} };
  adopt(draft, request);
  return draft;
}

/** Make `request` the draft's present one. */
export function adopt(draft, request) {
  const model = isObject(request) && modelOf(request);
  const study = model === "sweep" ? request.study : request;
  if (!isObject(study) || !Object.hasOwn(STUDIES, modelOf(study)) || modelOf(study) === "sweep") {
    throw new Error(
      `A request is an object whose model is one of ${Object.keys(STUDIES).join(", ")}. A sweep holds another in "study".`,
    );
  }
  if (isObject(study.market)) draft.market = study.market;
  draft.requests[modelOf(study)] = study;
  draft.requests[model] = request;
  draft.model = model;
}

export function requestOf(draft, model = draft.model) {
  const request = (draft.requests[model] ??= { model, ...STARTS[model]?.(draft) });
  if (model === "sweep") request.study = requestOf(draft, modelOf(request.study));
  else if (model !== "auction") request.market = draft.market;
  return request;
}

export function chooseStudy(draft, model) {
  requestOf(draft, model); // first, since a new sweep varies the study that was chosen before it
  draft.model = model;
}

const bidding = ({ market }) => ({ strategy: suitedStrategy(market).strategy });

/** What a study needs beyond the market, so that it can run as soon as it is chosen. A loaded request gets none of it. */
const STARTS = {
  market_power: bidding,
  supply_function: bidding,
  best_response: (draft) => ({ ...bidding(draft), player: { id: ownersOf(draft.market)[0] } }),
  mitigation: ({ market }) => ({
    interruptible: items(market.bids)
      .slice(0, 1)
      .map(({ id }) => ({ bid: id, max_mw: 10 })),
  }),
  auction: () => ({
    bidders: [25, 30, 35].map((cost, index) => ({ id: `B${index + 1}`, cost, quantity: 2 })),
    cost_distribution: { type: "uniform", low: 20, high: 40 },
    demand: { intercept: 3, slope: 0 },
  }),
  sweep: (draft) => ({ study: requestOf(draft), axes: [{ vary: firstEntries(draft) }] }),
};

function firstEntries({ model, market }) {
  const entry = (name, path, factors = [0.8, 0.9, 1, 1.1, 1.2]) => ({ name, path, factors });
  if (model === "auction") return [entry("demand", "/demand/intercept")];
  if (items(market.loads).length) return [entry("load", "/market/loads/*/mw")];
  return [entry("capacity", "/market/offers/*/max_mw", [0.6, 0.7, 0.8, 0.9, 1])];
}
