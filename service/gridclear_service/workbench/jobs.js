// Following a job to its end, with the progress bar.

import { call, get, Problem } from "./api.js";
import { gapText } from "./choices.js";
import { byId } from "./dom.js";
import { amount, heading, number } from "./format.js";

const isFinished = (job) => !["queued", "running"].includes(job.status);
export const jobPath = (id) => `jobs/${encodeURIComponent(id)}`;
export const cancelJob = (id) => call(jobPath(id), { method: "DELETE" });

export function showProgress(text, { done, total } = {}) {
  const bar = byId("progress").querySelector("progress");
  byId("progress").hidden = !text;
  byId("stage").textContent = text ?? "";
  if (total) Object.assign(bar, { max: total, value: done ?? 0 });
  else bar.removeAttribute("value");
}

function describe({ status, progress }) {
  if (status === "queued") return "Waiting for a worker";
  const { stage, round, max_regret: regret, cost, gap, done, total } = progress ?? {};
  const parts = [
    heading(stage ?? "running"),
    round != null && `round ${round}`,
    total != null && `${number(done ?? 0)} of ${number(total)}`,
    regret != null && `largest regret ${amount(regret)}`,
    cost != null && `cost ${amount(cost)}`,
    gap != null && `gap ${gapText(gap)}`,
  ];
  return parts.filter(Boolean).join(" · ");
}

/** The job once it has ended. The wait outlasts a service that is away or busy. */
export async function follow(job, signal) {
  while (!isFinished(job)) {
    showProgress(describe(job), job.progress ?? {});
    const pause = new Promise((resolve) => setTimeout(resolve, 500));
    try {
      job = await get(jobPath(job.id), { headers: { Prefer: "wait=1" }, signal });
      if (!isFinished(job)) await pause;
    } catch (error) {
      if (!(error instanceof Problem && [0, 429, 502, 503, 504].includes(error.status))) throw error;
      showProgress(`${error.message} Trying again`);
      await new Promise((resolve) => setTimeout(resolve, 2000));
    }
    signal.throwIfAborted();
  }
  return job;
}
