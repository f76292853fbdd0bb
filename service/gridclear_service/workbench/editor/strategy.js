// The choice of a strategy, above the options that depend on it.

import { button, byId, el, fill } from "../dom.js";
import { explained } from "../explain.js";
import { items } from "../lists.js";
import { DEFAULT_STRATEGY, STRATEGIES, suitedStrategy } from "../strategies.js";
import { field, fields, set } from "./fields.js";

const MULTIPLIERS = [
  { key: "min_multiplier", label: "Least multiplier", fallback: "0.25" },
  { key: "max_multiplier", label: "Greatest multiplier", fallback: "4" },
];
const BOUNDS = {
  unit_multiplier: MULTIPLIERS,
  firm_multiplier: MULTIPLIERS,
  firm_markup: [
    { key: "min_markup", label: "Least markup", fallback: "0" },
    { key: "max_markup", label: "Greatest markup", fallback: "the cap" },
  ],
};

/** `options({strategy, bounds})` draws the rest of the form, again whenever the strategy changes. */
export function strategyForm(request, options) {
  const [choice, hint, rest] = [el("div"), el("p.hint.advice"), el("div")];
  const chosen = () => request.strategy ?? DEFAULT_STRATEGY;
  const suited = () => suitedStrategy(request.market, request.hold_bids);
  let hold;

  function advise() {
    const { strategy, reason } = suited();
    const use = () => {
      set(request, "strategy", strategy);
      draw();
      choice.querySelector("select").focus();
    };
    hold.hidden = items(request.market.periods).length < 2 && !request.hold_bids;
    const offer = strategy !== chosen() && [" ", button("Use it", use, { class: "link" })];
    fill(hint, explained(`The strategy that suits this market is ${STRATEGIES[strategy].phrase}: ${reason}`), offer);
  }

  function drawRest() {
    fill(
      rest,
      options({ strategy: String(chosen()), bounds: Object.hasOwn(BOUNDS, chosen()) ? BOUNDS[chosen()] : [] }),
    );
    advise();
  }

  function draw() {
    const kind = Object.entries(STRATEGIES).map(([value, { label }]) => [value, label]);
    const strategy = field(request, "strategy", "Strategy", { kind });
    const held = field(request, "hold_bids", "Hold bids through all periods", { kind: "check", fallback: false });
    [hold] = held;
    strategy[0].classList.add("wide");
    strategy[0].onchange = drawRest;
    hold.onchange = () => {
      if (request.hold_bids && chosen() === "free") set(request, "strategy", "firm_markup"); // free cannot be held
      draw();
      hold.querySelector("input").focus();
    };
    fill(choice, fields(strategy, held));
    drawRest();
  }

  // The advice follows edits of the market, for as long as this form is on the page.
  const follow = () => (hint.isConnected ? advise() : byId("editor").removeEventListener("edited", follow));
  draw();
  byId("editor").addEventListener("edited", follow);
  return [choice, hint, rest];
}
