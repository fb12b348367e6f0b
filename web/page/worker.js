// Reads the files and runs the verifier, on a thread of its own so that the page never freezes.
// It is given one proof, and then batches of other files. After each it reports all that is known.
"use strict";

// The most that any verifier reads of a proof, and far more than a voucher or a roster takes.
const PROOF_BYTES = 2 ** 31 - 1;
const VOUCHER_BYTES = 2 ** 22;
const OWN_BYTES = 2 ** 28;
const CHUNK_BYTES = 2 ** 24;

let verifier;
let verdict;
const papers = [];

function read(address) {
  const rest = new Uint8Array(verifier.memory.buffer, address >>> 0);
  return JSON.parse(new TextDecoder().decode(rest.subarray(0, rest.indexOf(0))));
}

async function give(file, most, take) {
  if (file.size > most) return { error: `it has more than ${most} bytes` };
  const address = verifier.reserve(file.size) >>> 0;
  for (let at = 0; at < file.size; at += CHUNK_BYTES) {
    const chunk = new Uint8Array(await file.slice(at, at + CHUNK_BYTES).arrayBuffer());
    new Uint8Array(verifier.memory.buffer).set(chunk, address + at);
  }
  return read(take());
}

async function handle({ code, proof, vouchers = [], own = [] }) {
  if (proof) {
    const bytes = Uint8Array.from(atob(code), (letter) => letter.charCodeAt(0));
    verifier = (await WebAssembly.instantiate(bytes)).instance.exports;
    verdict = await give(proof, PROOF_BYTES, verifier.take_proof);
  }
  if (!verdict.valid) return { rejected: verdict.error };
  for (const file of vouchers) papers.push({ file: file.name, ...(await give(file, VOUCHER_BYTES, verifier.take_voucher)) });
  for (const file of own) papers.push({ file: file.name, ...(await give(file, OWN_BYTES, verifier.take_own)) });
  return { ...read(verifier.describe()), papers };
}

// Messages are handled in turn. After a trap or a failed read, nothing more is answered.
let turn = Promise.resolve();
onmessage = ({ data }) => {
  turn = turn.then(() => handle(data)).then((report) => postMessage(report));
  turn.catch((error) => postMessage({ failed: String(error) }));
};
