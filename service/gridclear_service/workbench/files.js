// Files that are saved from the service.

import { call, post } from "./api.js";
import { alertOf, download } from "./dom.js";
import { jobPath } from "./jobs.js";

// Downloads are fetched, not linked, because a link cannot carry the API key.
const save = (name, replying) => replying.then(async (reply) => download(name, await reply.blob())).catch(alertOf);

const MOST_QUERY = 7000; // proxies often refuse an address of over 8 kB

/** The notes of reading a file, as far as they fit. */
function queryOf(notes = []) {
  const query = new URLSearchParams();
  const rest = notes.filter((note) => {
    const fits = `${query}&${new URLSearchParams({ note })}`.length <= MOST_QUERY;
    if (fits) query.append("note", note);
    return !fits;
  });
  if (rest.length) query.append("note", `Notes that are too long to show here: ${rest.length}.`);
  return notes.length ? `?${query}` : "";
}

export const saveTemplate = (name) => save(name, call(`templates/${name}`));
export const saveReport = (id, notes) => save("report.html", call(`${jobPath(id)}/report${queryOf(notes)}`));
export const saveReadableWorkbook = (id, notes) =>
  save("workbook.xlsx", call(`${jobPath(id)}/workbook${queryOf(notes)}`));
export const saveWorkbook = (name, content) => save(name, post("export", content));
