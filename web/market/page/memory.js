// What the browser remembers of one link: the bytes of its key file. Where it will store nothing, the tab holds them.

/** @type {Market.Remembered | undefined} */
let remembered;
/** @type {IDBDatabase | undefined} */
let database;
let slot = "";

/**
 * @template T
 * @param {IDBRequest<T>} request
 * @returns {Promise<T>}
 */
const settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** @param {string} name */
export async function openMemory(name) {
  slot = name;
  // Pages that are opened from disk may share one store, so any attachment to a message could read the keys.
  if (location.protocol === "file:") return;
  try {
    const request = indexedDB.open("zkv", 1);
    request.onupgradeneeded = () => request.result.createObjectStore("links");
    database = await settled(request);
  } catch {
    database = undefined;
  }
}

/** Whether what is remembered outlasts the tab. */
export const isLasting = () => database !== undefined;

/** The key file as it was last read or stored. */
export const keyFile = () => remembered?.bytes;

/** Reads the key file afresh, since another tab may have changed it. */
export async function recall() {
  if (database) remembered = await settled(database.transaction("links").objectStore("links").get(slot));
  return keyFile();
}

/**
 * Stores a key file, or with none forgets it. It never writes over what another tab has stored since `recall`.
 * @param {ArrayBuffer} [bytes]
 */
export async function remember(bytes) {
  const next = bytes && { bytes, version: crypto.getRandomValues(new Uint32Array(2)).join() };
  let isOvertaken = false;
  try {
    await new Promise((resolve, reject) => {
      if (!database) return resolve(undefined);
      const transaction = database.transaction("links", "readwrite", { durability: "strict" });
      const links = transaction.objectStore("links");
      const stored = links.get(slot);
      stored.onsuccess = () => {
        isOvertaken = stored.result?.version !== remembered?.version;
        if (isOvertaken) return;
        if (next) links.put(next, slot);
        else links.delete(slot);
      };
      transaction.oncomplete = resolve;
      transaction.onabort = reject;
    });
  } catch {
    database = undefined;
  }
  if (isOvertaken) throw new Error("this link is in use in another tab. Close one of them, and try again");
  remembered = next;
}
