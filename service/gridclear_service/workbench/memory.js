// What this browser remembers: the request behind each recent link. The API gives back a job's result, not its request.

const MOST = 20;

const database = new Promise((resolve, reject) => {
  const opening = indexedDB.open("gridclear", 1);
  opening.onupgradeneeded = () =>
    opening.result.createObjectStore("runs", { keyPath: "link" }).createIndex("time", "time");
  opening.onsuccess = () => resolve(opening.result);
  opening.onerror = () => reject(opening.error);
});

/** Storage may be forbidden or full. The page then works on, and only forgets. */
async function inStore(act) {
  try {
    const transaction = (await database).transaction("runs", "readwrite");
    const request = act(transaction.objectStore("runs"));
    return await new Promise((resolve) => {
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => resolve(undefined);
    });
  } catch {
    return undefined;
  }
}

const linksByAge = async () => (await inStore((store) => store.index("time").getAllKeys())) ?? [];

export async function remember(link, draft) {
  await inStore((store) => store.put({ link, draft, time: Date.now() }));
  for (const old of (await linksByAge()).slice(0, -MOST)) await inStore((store) => store.delete(old));
}

export const recall = async (link) => (await inStore((store) => store.get(link)))?.draft;
export const latestLink = async () => (await linksByAge()).at(-1);
export const forgetAll = () => inStore((store) => store.clear());
