// Which fields the last refusal blamed. A pointer is followed through the request to the objects that the forms edit.

import { el, newId } from "../dom.js";

let faults = [];

/** Each fault gains `steps`, the [container, key] pairs on its way. */
export function markFaults(request, errors) {
  faults = errors.map(({ pointer, detail }) => ({ detail, steps: stepsOf(request, pointer ?? "") }));
  for (const node of document.querySelectorAll("#editor .fault, #editor .fault-row")) node.remove();
  for (const node of document.querySelectorAll("#editor [aria-invalid]")) node.removeAttribute("aria-invalid");
  return faults;
}

function stepsOf(request, pointer) {
  const steps = [];
  let node = request;
  for (const part of pointer.split("/").slice(1)) {
    if (node === null || typeof node !== "object") break;
    let key = part.replaceAll("~1", "/").replaceAll("~0", "~");
    if (Array.isArray(node)) {
      const place = node.findLastIndex((item) => item?.id != null && String(item.id) === key);
      key = place < 0 ? Number(key) : place;
    }
    steps.push([node, key]);
    node = node[key];
  }
  return steps;
}

export const passes = (fault, object, key) =>
  fault?.steps.some(([container, name]) => container === object && (key === undefined || name === key)) ?? false;

export const reaches = (fault, item) => fault?.steps.some(([container, key]) => container[key] === item) ?? false;

export const faultsAt = (object, key) => faults.filter((fault) => passes(fault, object, key));
export const faultsIn = (item) => faults.filter((fault) => reaches(fault, item));

export const faultNote = (fault) => el("p.fault", { id: (fault.id ??= newId()) }, fault.detail);

export function flag(control, object, key) {
  const [fault] = faultsAt(object, key);
  if (fault) {
    control.setAttribute("aria-invalid", "true");
    control.setAttribute("aria-describedby", (fault.id ??= newId()));
  }
  return control;
}
