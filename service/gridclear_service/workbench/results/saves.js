// The buttons that save a result as a file.

import { alertOf, button, download, el } from "../dom.js";
import { saveReadableWorkbook, saveReport, saveWorkbook } from "../files.js";

/** `jobId()` promises the id of a finished job that holds the result, or null if the user gave up. `notes` are those of reading the file. */
export function saveButtons(result, jobId, notes) {
  const ofJob = (save) => async () => {
    const id = await jobId();
    if (id) await save(id, notes);
  };
  // Indenting would put each value of a series on a line of its own.
  const saveJson = () => download("result.json", JSON.stringify(result, null, result.periods ? 0 : 2));
  return el(
    "div.saves",
    { role: "group", "aria-label": "Save the result" },
    saving("Report", "primary", ofJob(saveReport)),
    saving("Workbook", null, ofJob(saveReadableWorkbook)),
    saving("Full workbook", "link", () => saveWorkbook("result.xlsx", { result })),
    saving("JSON", "link", saveJson),
  );
}

/** A large file takes a while, and a second press must not ask for it again. */
function saving(label, look, save) {
  const onclick = async () => {
    if (node.ariaDisabled) return;
    node.ariaDisabled = "true";
    try {
      await save();
    } catch (error) {
      if (error.name !== "AbortError") alertOf(error, "The file was not saved");
    }
    node.ariaDisabled = null;
  };
  const node = button(label, onclick, { class: look });
  return node;
}
