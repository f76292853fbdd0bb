// A result with periods: the charts over time, the picker, and the study's own view of the time that is picked.

import { Timeline } from "../charts/timeline.js";
import { el, fill } from "../dom.js";
import { withHelp } from "../explain.js";
import { OVER_TIME } from "./over_time.js";
import { periodPicker } from "./picker.js";
import { marketAt, resultAt } from "./slice.js";

const PAUSE_MS = 80; // a held key or a dragged slider draws only where it stops

/** `view` is the study's, and `tables` the card from `tablesCard`. */
export function periodsView(model, result, request, view, tables) {
  const picked = el("div.contents");
  let timer;

  function show(index) {
    const isWhole = index === null;
    const shown = isWhole ? result : resultAt(result, index);
    // The only period of a market is all of it, and so has its curves.
    const at = result.periods.length === 1 ? 0 : index;
    const asked = request && at !== null ? { ...request, market: marketAt(request.market, at) } : request;
    const cautions = isWhole ? [] : shown.warnings.map((text) => el("li", text));
    fill(
      picked,
      cautions.length > 0 && el("ul.notice", { "aria-label": "Warnings of this period" }, cautions),
      view(shown, asked),
    );
    tables.show(shown);
    picker.node.removeAttribute("aria-busy");
  }

  const picker = periodPicker(result.periods, (index) => {
    timeline.mark(index);
    picker.node.setAttribute("aria-busy", "true");
    clearTimeout(timer);
    timer = setTimeout(show, PAUSE_MS, index);
  });
  const timeline = new Timeline(result.periods, picker.pick);
  show(null);
  return [withHelp(OVER_TIME[model](timeline, result, request?.market)), picker.node, picked];
}
