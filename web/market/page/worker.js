// Runs the steps, on a thread of its own so that the page never freezes. It makes no call itself.
// Each step gets a new instance, so its memory goes with it, and a trap spoils no later one.
import { compile } from "../../shared/code.js";

// The most that `getRandomValues` fills at once.
const RANDOM_BYTES = 2 ** 16;

/** @type {Promise<WebAssembly.Module>} */
let compiled;
/** @type {Market.Exports} */
let steps;

/** @param {number} address @param {number} length */
const view = (address, length) => new Uint8Array(steps.memory.buffer, address >>> 0, length >>> 0);

/** @param {number} address @param {number} length */
function random(address, length) {
  const bytes = view(address, length);
  for (let at = 0; at < bytes.length; at += RANDOM_BYTES) crypto.getRandomValues(bytes.subarray(at, at + RANDOM_BYTES));
}

async function instantiate() {
  const module = await compiled;
  /** @type {WebAssembly.Imports} */
  const imports = { page: { random } };
  // A library's bindings to the browser's clock come with it, and nothing here calls them.
  for (const { module: from, name } of WebAssembly.Module.imports(module)) {
    imports[from] ??= {};
    imports[from][name] ??= () => {
      throw new Error(`${name} was called`);
    };
  }
  steps = /** @type {never} */ ((await WebAssembly.instantiate(module, imports)).exports);
}

/** @param {Market.Message} message */
function exchange({ json, files }) {
  for (const part of [new TextEncoder().encode(JSON.stringify(json)), ...files.map((file) => new Uint8Array(file))]) {
    view(steps.reserve(part.length), part.length).set(part);
  }
  /** @param {unknown} _ @param {number} index */
  const part = (_, index) => view(steps.part_address(index), steps.part_length(index)).slice().buffer;
  const [text, ...made] = Array.from({ length: steps.resume(Date.now()) }, part);
  postMessage({ json: JSON.parse(new TextDecoder().decode(text)), files: made }, { transfer: made });
}

onmessage = async ({ data }) => {
  try {
    if (data.code) {
      compiled = compile(data.code);
      return;
    }
    if (data.json?.step) await instantiate();
    exchange(data);
  } catch (error) {
    postMessage({ json: { crashed: String(error), trapped: error instanceof WebAssembly.RuntimeError }, files: [] });
  }
};
