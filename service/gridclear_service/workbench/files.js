// Files in and out.

import { call, get, post } from "./api.js";
import { alertOf, download } from "./dom.js";
import { newDraft } from "./draft.js";
import { isObject } from "./lists.js";

/** A JSON request keeps its study. Every other file is the service's to read. */
export async function draftFromFile(file, options) {
  const request = await requestIn(file);
  if (request) return newDraft(request, { title: file.name });
  const { market, warnings } = await get(`import?${new URLSearchParams(options)}`, { method: "POST", body: file });
  return newDraft({ model: "clear", market }, { title: file.name, warnings });
}

// Each is an option of /import, how the reader's messages name it, and a label for each value.
const READINGS = [
  ["periods", "?periods=all", { all: "Read all periods" }],
  ["dates", "?dates=", { "day-first": "Read dates day first", "month-first": "Read dates month first" }],
];

/** [label, options] for each other way to read a file that the reader's `messages` point to. */
export const otherReadings = (messages, options) =>
  READINGS.filter(([, sign]) => messages.some((text) => text.includes(sign))).flatMap(([name, , labels]) =>
    Object.entries(labels)
      .filter(([value]) => options[name] !== value)
      .map(([value, label]) => [label, { ...options, [name]: value }]),
  );

async function requestIn(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding =
    bytes[0] === 0xff || bytes[1] === 0 ? "utf-16le" : bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : "utf-8";
  try {
    const document = JSON.parse(new TextDecoder(encoding, { fatal: true }).decode(bytes));
    return isObject(document) && ("model" in document || "axes" in document) ? document : null;
  } catch {
    return null;
  }
}

// Downloads are fetched, not linked, because a link cannot carry the API key.
const save = (name, replying) => replying.then(async (reply) => download(name, await reply.blob())).catch(alertOf);

export const saveTemplate = (name) => save(name, call(`templates/${name}`));
export const saveWorkbook = (name, content) => save(name, post("export", content));
