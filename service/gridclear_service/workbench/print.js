// A browser lays a page out for paper without telling charts and tables of their new width.

import { refold } from "./bands.js";
import { byId } from "./dom.js";

const PAPER_PX = 660; // inside a card, on A4 or Letter

export function fitPrinting() {
  let opened = [];
  addEventListener("beforeprint", () => {
    for (const chart of document.querySelectorAll("gridclear-chart")) {
      const drawn = chart.querySelector("svg")?.width.baseVal.value ?? PAPER_PX;
      chart.style.setProperty("--print-zoom", Math.min(PAPER_PX / drawn, 1));
    }
    opened = [...document.querySelectorAll("#result details:not([open]), #file-notes details:not([open])")];
    for (const details of opened) details.open = true;
    byId("results").style.display = "block"; // tables are measured, even if the inputs are on show
    refold(PAPER_PX);
  });
  addEventListener("afterprint", () => {
    for (const details of opened) details.open = false;
    byId("results").style.display = "";
    refold(null);
  });
}
