// Ties the address, the editor, a run and its result together.

import { get, post, Problem } from "./api.js";
import { showCall } from "./call.js";
import { hasChoices } from "./choices.js";
import { alertOf, button, byId, el, fill, turnTo } from "./dom.js";
import { adopt, chooseStudy, newDraft, requestOf, STUDIES, withModel } from "./draft.js";
import { applyJson, showEditor } from "./editor/editor.js";
import { markFaults } from "./editor/faults.js";
import { helpFor } from "./explain.js";
import { count } from "./format.js";
import { closeForm, showForm } from "./import/form.js";
import { otherReadings } from "./import/options.js";
import { draftFrom, nameOf, uploadOf } from "./import/upload.js";
import { cancelJob, follow, jobPath, showProgress } from "./jobs.js";
import { recall, remember } from "./memory.js";
import { fitPrinting } from "./print.js";
import { QUESTIONS, requestFor } from "./questions.js";
import { askForOwners } from "./results/merging.js";
import { markWaiting, showMessage, showProblem, showResult } from "./results/results.js";
import { listenForFiles, listExamples, pickedQuestion, showStart } from "./start.js";

const NO_REQUEST =
  "This browser does not hold the job's request, so the inputs and the pictures that need them are left out.";
const TIME_LIMIT = "urn:gridclear:problem:time-limit";

let draft = null; // null for a job that another browser posted
let activity = new AbortController(); // only the latest may draw
let followed = null; // the id of the unfinished job on the page
let reading = null; // stands for the latest reading of a file, which alone may be shown

function begin() {
  followed = null;
  activity.abort();
  activity = new AbortController();
  alertOf();
  showProgress(null);
  return activity.signal;
}

function showPage(page, title) {
  closeForm();
  for (const id of ["start", "bench"]) byId(id).hidden = id !== page;
  document.title = title ? `${title} · gridclear` : "gridclear workbench";
  scrollTo(0, 0);
  byId(page).querySelector("h1").focus();
}

function open(next, title = next.title) {
  draft = next;
  const warnings = draft?.warnings ?? [];
  const notes = [
    el("summary", `${count(warnings.length, "note")} from reading the file`),
    el(
      "ul",
      warnings.map((text) => el("li", text)),
    ),
  ];
  byId("title").textContent = title;
  byId("description").textContent = draft ? (draft.description ?? "") : NO_REQUEST;
  fill(byId("file-notes"), warnings.length > 0 && el("details.notice", { open: warnings.length <= 3 }, notes));
  byId("editor").hidden = !draft;
  markFaults(null, []);
  if (draft) showEditor(draft);
  showMessage(null);
  showCall();
  showPage("bench", title);
}

const newMarketLink = () => `market=${Date.now().toString(36)}`;

async function link(name, posted, signal) {
  await remember(name, posted);
  signal.throwIfAborted();
  history.replaceState(null, "", `#${name}`);
}

/** Run `work`, and show its failure unless something newer has taken over. */
async function attempt(signal, work) {
  markWaiting(true);
  byId("stale").hidden = true;
  turnTo("result");
  try {
    await work();
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof Problem)) reportError(error);
    const faults = draft ? markFaults(requestOf(draft), error.errors ?? []) : [];
    showProblem(error, faults, (fault) => showEditor(draft, fault));
    if (faults.length) showEditor(draft, faults[0]);
  }
  if (!signal.aborted) showProgress(null);
}

function run() {
  if (!applyJson()) return undefined;
  if (followed) cancelJob(followed).catch(() => {}); // it is about to lose its link, and would hold up its successor
  const signal = begin();
  markFaults(null, []);
  const posted = structuredClone(draft); // edits during the run must not reach its pictures
  const request = requestOf(posted);
  const isDirect = posted.model === "clear" && !posted.isSlow && !hasChoices(request.market); // a job shows its gap
  showProgress(isDirect ? "Clearing" : "Sending");
  showCall(request);
  return attempt(signal, () => (isDirect ? clear : submit)(posted, request, signal));
}

async function clear(posted, request, signal) {
  byId("cancel").onclick = () => {
    begin();
    showMessage("The clearing was cancelled.");
  };
  await link(location.hash.startsWith("#market=") ? location.hash.slice(1) : newMarketLink(), posted, signal);
  let result;
  try {
    result = await (await post("clear", request, { signal })).json();
  } catch (error) {
    if (error.type !== TIME_LIMIT || signal.aborted) throw error;
    draft.isSlow = posted.isSlow = true; // later runs need not wait for the limit again
    showProgress("This takes long, so it goes on as a job");
    return submit(posted, request, signal);
  }
  return showResult("clear", result, request, { runStudy, notes: draft?.warnings, jobId: () => clearAsJob(request, signal) });
}

/** Reports are made of jobs, and a quick clearing left none. Null if the job is cancelled. */
async function clearAsJob(request, signal) {
  showProgress("Clearing again, as a job, to make the file");
  try {
    const job = await follow(await postJob("clear", request), signal);
    if (job.status === "failed") throw new Problem(job.error);
    return job.status === "cancelled" ? null : job.id;
  } finally {
    if (!signal.aborted) showProgress(null);
  }
}

/** Answer one of the start page's questions about the draft's market. With no question or no market, run the draft as it is. */
function ask(question) {
  if (!Object.hasOwn(QUESTIONS, question) || !draft.market.offers) return run();
  const take = (owners) => {
    adopt(draft, requestFor(question, draft, owners));
    showEditor(draft);
  };
  take([]);
  if (question !== "merger") return run();
  begin();
  showCall();
  byId("stale").hidden = true;
  turnTo("result");
  return askForOwners(draft.market, take, run);
}

function runStudy({ question, model, request }) {
  if (!applyJson()) return;
  if (question) return void ask(question);
  if (request) adopt(draft, request);
  else chooseStudy(draft, model);
  showEditor(draft);
  run();
}

/** Not aborted with the rest: the job would run on with nobody knowing its id. */
function postJob(model, request) {
  const posting = post(STUDIES[model].route, request).then((reply) => reply.json());
  byId("cancel").onclick = () => posting.then(({ id }) => cancelJob(id)).catch(alertOf);
  return posting;
}

async function submit(posted, request, signal) {
  const job = await postJob(posted.model, request);
  if (signal.aborted) await cancelJob(job.id);
  await link(`job=${job.id}`, posted, signal);
  await finish(job, request, signal);
}

async function finish(started, request, signal) {
  showCall(request, jobPath(started.id));
  byId("cancel").onclick = () => cancelJob(started.id).catch(alertOf);
  followed = started.id;
  const job = await follow(started, signal);
  followed = null;
  if (job.status === "failed") throw new Problem(job.error);
  if (job.status === "cancelled") showMessage("The job was cancelled, so there is no result.");
  else showResult(job.model, job.result, request, { runStudy, notes: draft?.warnings, jobId: async () => job.id });
}

async function openAddress() {
  const signal = begin();
  const address = location.hash.slice(1);
  const { example, question, job, market } = Object.fromEntries(new URLSearchParams(address));
  const known = (job || market) && (await recall(address));
  signal.throwIfAborted();
  if (job) {
    open(known ?? null, known?.title ?? `Job ${job}`);
    const request = known && requestOf(structuredClone(known));
    return attempt(signal, async () => finish(await get(jobPath(job), { signal }), request, signal));
  }
  if (known) {
    open(known);
    return run();
  }
  if (example) {
    const request = await get(`examples/${encodeURIComponent(example)}`, { signal });
    const { title, description, route: path } = (await listExamples()).find(({ name }) => name === example);
    signal.throwIfAborted();
    open(newDraft(withModel(request, path), { title, description }));
    return ask(question);
  }
  showPage("start");
  if (market) alertOf(new Error("That link is to a market that this browser does not hold."));
  return showStart();
}

function route() {
  openAddress().catch((error) => {
    if (error.name === "AbortError") return;
    showPage("start");
    alertOf(error);
    if (error.status === 404) showStart();
  });
}

async function openFiles(files) {
  if (files.length === 0) return;
  closeForm();
  const question = byId("start").hidden ? null : pickedQuestion();
  const upload = await uploadOf(files).catch((error) => alertOf(error, `${nameOf(files)} was not opened`));
  if (upload) await read({ ...upload, question }, {});
}

async function read(upload, options) {
  const again = (chosen) => read(upload, chosen);
  const askHow = (found) => showForm(upload, options, found, again);
  const offers = (messages, hasForm) => {
    const buttons = otherReadings(messages, options).map(([label, more]) => button(label, () => again(more)));
    if (!upload.request && !hasForm) buttons.push(button("Columns and options", () => askHow()));
    return buttons.length > 0 && el("div.actions", buttons);
  };
  const turn = (reading = {});
  document.body.classList.add("reading");
  try {
    const next = await draftFrom(upload, options);
    if (turn !== reading) return;
    history.pushState(null, "", `#${newMarketLink()}`);
    await remember(location.hash.slice(1), next);
    open(next);
    byId("file-notes").append(offers(next.warnings ?? []) || "");
    ask(upload.question);
  } catch (error) {
    if (turn !== reading) return;
    const messages = [error.message, ...(error.errors ?? []).map(({ detail }) => detail)];
    const hasForm = error.columns || byId("import").hasChildNodes();
    if (error.columns) askHow(error.columns);
    alertOf(error, `${upload.name} was not opened`, offers(messages, hasForm));
  } finally {
    if (turn === reading) document.body.classList.remove("reading");
  }
}

byId("editor").onsubmit = (event) => {
  event.preventDefault();
  if (run()) scrollTo(0, 0);
};
byId("editor").addEventListener(
  "edited",
  () => (byId("stale").hidden = byId("progress").hidden && !byId("result").querySelector(".finding")),
);
for (const choice of byId("sides").children) choice.onclick = () => turnTo(choice.value);
byId("study").previousElementSibling.append(helpFor("Study"));
fitPrinting();
listenForFiles(openFiles);
addEventListener("hashchange", route);
route();
