// Runs a step in the worker, and gives it what it wants meanwhile. One step runs at a time.
import { byId, workerSource } from "../../shared/text.js";
import { send } from "./calls.js";
import { recall, remember } from "./memory.js";

/** A step's own refusal. */
export class Refusal extends Error {
  /** @param {Market.Failure} failure */
  constructor(failure) {
    super(failure.problems.join(" "));
    this.failure = failure;
  }
}

const TRAPPED =
  "this could not be finished here. A file may be damaged, or too large for this browser. " +
  "If it is your table, save it again as CSV, or use the zkv program";

const worker = new Worker(workerSource());
worker.postMessage({ code: byId("code").textContent });
/** @type {Promise<never>} */
const workerFailure = new Promise((_, reject) => {
  worker.onerror = () => reject(new Error("this browser cannot run the page. Try a newer one"));
});
/** @type {Promise<unknown>} */
let lastStep = Promise.resolve();

/**
 * @param {Market.Message} message
 * @returns {Promise<{ json: Market.Reply, files: ArrayBuffer[] }>}
 */
function exchange(message) {
  const reply = new Promise((resolve) => {
    worker.onmessage = ({ data }) => resolve(data);
  });
  worker.postMessage(message);
  return Promise.race([reply, workerFailure]);
}

/**
 * @param {Market.Want} want @param {ArrayBuffer | undefined} file @param {Market.OnUpload} onUpload
 * @returns {Promise<Market.Message>}
 */
async function serve(want, file, onUpload) {
  if (want.wants === "call") {
    const isUpload = want.media_type === "application/octet-stream";
    return send(want, file, (sent) => isUpload && file && onUpload(sent, file.byteLength));
  }
  if (want.wants === "keep") await remember(file);
  // Up to twice as long, so that those who were turned away together do not come back together.
  else await new Promise((resolve) => setTimeout(resolve, 1000 * want.seconds * (1 + Math.random())));
  return { json: null, files: [] };
}

/**
 * @template {keyof Market.Steps} Name
 * @param {Name} name @param {Parameters<Market.Steps[Name]>[0]} options
 * @param {ArrayBuffer[]} [given] @param {Market.OnUpload} [onUpload]
 * @returns {Promise<{ value: ReturnType<Market.Steps[Name]>, file: ArrayBuffer }>}
 */
export function step(name, options, given = [], onUpload = () => {}) {
  const run = async () => {
    const folder = (await recall()) ?? new ArrayBuffer(0);
    let { json, files } = await exchange({ json: { step: name, ...options }, files: [folder, ...given] });
    while ("wants" in json) ({ json, files } = await exchange(await serve(json, files[0], onUpload)));
    if ("crashed" in json) throw new Error(json.trapped ? TRAPPED : `the page has stopped (${json.crashed})`);
    if ("failed" in json) throw new Refusal(json.failed);
    return { value: /** @type {never} */ (json.done), file: files[0] };
  };
  const outcome = lastStep.then(run);
  lastStep = outcome.catch(() => {});
  return outcome;
}
