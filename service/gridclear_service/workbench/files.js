// Files that are saved from the service.

import { call, post } from "./api.js";
import { alertOf, download } from "./dom.js";
import { jobPath } from "./jobs.js";

// Downloads are fetched, not linked, because a link cannot carry the API key.
const save = (name, replying) => replying.then(async (reply) => download(name, await reply.blob())).catch(alertOf);

export const saveTemplate = (name) => save(name, call(`templates/${name}`));
export const saveReport = (id) => save("report.html", call(`${jobPath(id)}/report`));
export const saveReadableWorkbook = (id) => save("workbook.xlsx", call(`${jobPath(id)}/workbook`));
export const saveWorkbook = (name, content) => save(name, post("export", content));
