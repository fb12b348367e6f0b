// What every view does: say that it is busy, say what went wrong, and hand the user a file.
import { byId, element, grouped, visible } from "../../shared/text.js";
import { Refusal } from "./steps.js";

// How often a market that is not finished is looked at again.
export const GLANCE_MILLISECONDS = 10_000;

let isWorking = false;

export const isBusy = () => isWorking;

/** @param {string} id @param {string} text */
export function write(id, text) {
  byId(id).textContent = visible(text);
}

/** @param {Record<string, unknown>} shown Each element's ID, and whether it is to be seen. */
export function reveal(shown) {
  for (const [id, isShown] of Object.entries(shown)) byId(id).hidden = !isShown;
}

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

/**
 * The steps' messages start in lower case, as they follow "error:" in a terminal. A file's name is left as it is.
 * @param {string} text
 */
const sentence = (text) =>
  text.replace(/^[a-z]+ /, (word) => word[0].toUpperCase() + word.slice(1)).replace(/[^.]$/, "$&.");

/** @param {Market.Notice[]} notices */
export const noticeItems = (notices) =>
  [...notices]
    .sort((one, other) => Number(other.warning) - Number(one.warning))
    .map(({ warning, text }) => element("li", (warning ? "Warning: " : "") + sentence(text), warning ? "warning" : ""));

/**
 * Says in a box why something could not be done.
 * @param {string} box @param {string} heading @param {unknown} error
 */
export function complain(box, heading, error) {
  const own = { problems: [error instanceof Error ? error.message : String(error)], notices: [], rejected: false };
  const { problems, notices, rejected } = error instanceof Refusal ? error.failure : own;
  const list = document.createElement("ul");
  list.append(...noticeItems(notices));
  const causes = problems.map((problem) => element("p", sentence(problem)));
  byId(box).replaceChildren(element("h2", rejected ? "A check has failed" : heading), ...causes, list);
}

/** @param {string} text @param {number} [fraction] */
export function progress(text, fraction) {
  write("doing", text);
  if (fraction === undefined) byId("bar").removeAttribute("value");
  else byId("bar").setAttribute("value", String(fraction));
}

/**
 * Does what the user asked for, unless something else is under way. A failure is shown in `box`.
 * @param {{ doing: string, box: string, failure: string }} words @param {() => Promise<unknown>} task
 */
export async function work({ doing, box, failure }, task) {
  if (isWorking) return;
  /** @param {boolean} is */
  const setWorking = (is) => {
    isWorking = is;
    document.body.classList.toggle("working", is);
    progress(is ? doing : "");
  };
  for (const earlier of document.querySelectorAll("[role=alert]")) earlier.replaceChildren();
  setWorking(true);
  try {
    await task();
  } catch (error) {
    complain(box, failure, error);
    byId(box).scrollIntoView({ block: "nearest" });
  } finally {
    setWorking(false);
  }
}

/** @param {string} name @param {BlobPart} content */
export function download(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Files are read here, since WebKit lets no worker of a page from disk do so.
 * @param {File[]} files @param {number} megabytes The most that they may have together.
 */
export async function readFiles(files, megabytes) {
  const size = Math.ceil(files.reduce((sum, file) => sum + file.size, 0) / 1e6);
  if (size > megabytes) {
    throw new Error(
      `this is ${grouped(size)} MB, and the page takes up to ${megabytes} MB. The zkv program takes more`,
    );
  }
  const unreadable = () => {
    throw new Error("the browser cannot read this. If it is a folder, choose the files in it");
  };
  return Promise.all(files.map((file) => file.arrayBuffer().catch(unreadable)));
}
