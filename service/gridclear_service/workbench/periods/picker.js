// The control that chooses the whole horizon or one period.

import { button, el, fill } from "../dom.js";
import { count, number } from "../format.js";
import { duration, hoursIn } from "./horizon.js";

/** `onPick` gets a period's position, or null for the whole. `pick` chooses from elsewhere. */
export function periodPicker(periods, onPick) {
  let picked = null;
  const step = (by) => pick(picked === null ? (by > 0 ? 0 : periods.length - 1) : picked + by);
  const whole = button("Whole horizon", () => pick(null));
  const name = el("input", {
    type: "search",
    placeholder: "Find a period",
    autocomplete: "off",
    "aria-label": "Find a period",
    onchange: find,
  });
  const slider = el("input", {
    type: "range",
    max: periods.length,
    "aria-label": "Period",
    oninput: () => pick(slider.valueAsNumber ? slider.valueAsNumber - 1 : null),
  });
  const about = el("p.hint", { "aria-live": "polite" });

  function find() {
    const text = name.value.trim();
    if (!text) return pick(null);
    const exact = periods.findIndex(({ id }) => id.trim() === text);
    const found = exact >= 0 ? exact : periods.findIndex(({ id }) => id.toLowerCase().includes(text.toLowerCase()));
    if (found >= 0) return pick(found);
    draw();
    return about.prepend(`No period's id has "${text}". `);
  }

  function pick(index) {
    picked = index === null ? null : Math.max(0, Math.min(index, periods.length - 1));
    draw();
    onPick(picked);
  }

  function draw() {
    const period = periods[picked];
    whole.setAttribute("aria-pressed", !period);
    name.value = period?.id ?? "";
    slider.value = period ? picked + 1 : 0;
    slider.setAttribute("aria-valuetext", period?.id ?? "Whole horizon");
    fill(
      about,
      period
        ? `Below: period ${number(picked + 1)} of ${number(periods.length)}, which lasts ${duration(period.hours)}.`
        : `Below: means and sums over ${duration(hoursIn(periods))} in ${count(periods.length, "period")}. Click a chart to pick one.`,
    );
  }

  draw();
  const [back, forward] = [
    button("‹", () => step(-1), { "aria-label": "Previous period" }),
    button("›", () => step(1), { "aria-label": "Next period" }),
  ];
  const controls = [whole, el("div.stepper", back, name, forward), slider, about];
  return { pick, node: el("div.card.picker", { role: "group", "aria-label": "Time shown" }, controls) };
}
