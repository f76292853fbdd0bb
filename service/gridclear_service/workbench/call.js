// The same call as curl, and the job's link.

import { hasKey } from "./api.js";
import { button, byId, download, el, fill } from "./dom.js";
import { modelOf, STUDIES } from "./draft.js";

const LONGEST_INLINE = 20_000;
const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function curl(path, ...options) {
  const key = hasKey() ? ['-H "Authorization: Bearer $GRIDCLEAR_API_KEY"'] : [];
  return [`curl -s ${quoted(new URL(path, location.href).href)}`, ...key, ...options].join(" \\\n  ");
}

function command(request, isJob) {
  const [model, body] = [modelOf(request), JSON.stringify(request)];
  const isDirect = model === "clear" && !isJob;
  const headers = ["-H 'Content-Type: application/json'", ...(isDirect ? [] : ["-H 'Prefer: wait=600'"])];
  return curl(
    isDirect ? "clear" : STUDIES[model].route,
    ...headers,
    body.length > LONGEST_INLINE ? "-d @request.json" : `-d ${quoted(body)}`,
  );
}

/** Either may be missing: a quick clearing has no job, and another browser's job has no request. */
export function showCall(request, jobPath) {
  if (!request && !jobPath) return fill(byId("call"));
  const text = el("pre", { tabindex: 0 }, request ? command(request, Boolean(jobPath)) : curl(jobPath));
  const copy = async ({ target }) => {
    getSelection().selectAllChildren(text); // the clipboard is closed to pages on plain HTTP
    await navigator.clipboard?.writeText(text.textContent).then(
      () => (target.textContent = "Copied"),
      () => {},
    );
  };
  const save =
    request && button("Download request.json", () => download("request.json", JSON.stringify(request, null, 2)));
  const link = jobPath && el("p.hint", "Link to this job: ", el("a", { href: location.href }, location.href));
  const actions = el("div.actions", button("Copy", copy), save);
  return fill(byId("call"), el("details.card", el("summary", "The same call with curl"), text, actions, link));
}
