// Runs the verifier, on a thread of its own so that the page never freezes.
// It is given its code, one proof, and then other files. When asked, it reports all that is known.
import { compile } from "../../shared/code.js";

/** @type {Verify.Exports} */
let verifier;
/** @type {{ valid?: boolean, error?: string }} */
let verdict = {};
/** @type {Verify.Paper[]} */
const papers = [];

/** @param {number} address */
function read(address) {
  const rest = new Uint8Array(verifier.memory.buffer, address >>> 0);
  return JSON.parse(new TextDecoder().decode(rest.subarray(0, rest.indexOf(0))));
}

/** @param {Verify.Given} given */
function give({ kind, bytes, most }) {
  if (!bytes) return { error: `it has more than ${most} bytes` };
  const address = verifier.reserve(bytes.byteLength) >>> 0;
  new Uint8Array(verifier.memory.buffer).set(new Uint8Array(bytes), address);
  return read(verifier[`take_${kind}`]());
}

/** @param {{ code: string } | { report: true } | Verify.Given} message */
async function handle(message) {
  if ("code" in message) {
    verifier = /** @type {never} */ ((await WebAssembly.instantiate(await compile(message.code))).exports);
  } else if ("report" in message) {
    postMessage(verdict.valid ? { ...read(verifier.describe()), papers } : { rejected: verdict.error });
  } else if (message.kind === "proof") {
    verdict = give(message);
  } else if (verdict.valid) {
    papers.push({ file: message.name, ...give(message) });
  }
}

// Messages are handled in turn. After a trap, nothing more is answered.
let turn = Promise.resolve();
onmessage = ({ data }) => {
  turn = turn.then(() => handle(data));
  turn.catch((error) => postMessage({ failed: String(error) }));
};
