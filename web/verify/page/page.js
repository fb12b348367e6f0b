// Takes the user's files, and shows the worker's reports. Whatever comes from a file is set as text.
import {
  byId,
  element,
  facts,
  field,
  grouped,
  listed,
  onChoice,
  onDrop,
  tableRow,
  visible,
  workerSource,
} from "../../shared/text.js";

// The most that any verifier reads of a proof, and far more than a voucher or a roster takes.
const MOST_BYTES = { proof: 2 ** 31 - 1, voucher: 2 ** 22, own: 2 ** 28 };
const WORKER = workerSource();

/** @type {Worker | undefined} */
let worker;
let proofName = "";
/** @type {File[]} Files that came before any proof. */
let early = [];
/** @type {Verify.Report | undefined} */
let latest;
/**
 * The user's own commitments and rosters, which hold for every proof. They come only through their own zone,
 * since whoever sends a proof and vouchers could send others with them.
 * @type {File[]}
 */
let ownFiles = [];
// The fingerprints of the valid proofs so far.
const markets = new Set();

/** @param {string} kind @param {string} word @param {string[]} sentences */
function say(kind, word, ...sentences) {
  byId("verdict").className = kind;
  byId("verdict").replaceChildren(element("h2", word), ...sentences.map((sentence) => element("p", sentence)));
  byId("market").hidden = true;
  byId("again").hidden = false;
}

/**
 * A file is opened here only if its name does not tell, since there may be thousands of vouchers.
 * @param {File} file
 */
async function isProof(file) {
  if (/\.(zkv|voucher)$/i.test(file.name)) return /\.zkv$/i.test(file.name);
  return (
    (await file
      .slice(0, 8)
      .text()
      .catch(() => "")) === "zkvproof"
  );
}

/**
 * Reads files here, since WebKit lets no worker of a page from disk do so, and hands them over.
 * @param {keyof typeof MOST_BYTES} kind @param {File[]} files
 */
async function hand(kind, files) {
  const [receiver, most] = [worker, MOST_BYTES[kind]];
  for (const file of files) {
    const bytes = file.size > most ? undefined : await file.arrayBuffer();
    receiver?.postMessage({ kind, name: file.name, bytes, most }, bytes ? [bytes] : []);
  }
}

/** @param {File[]} files */
async function take(files) {
  const kinds = await Promise.all(files.map(isProof));
  const [proofs, others] = [true, false].map((kind) => files.filter((_, index) => kinds[index] === kind));
  if (proofs.length > 1) {
    reset();
    say("busy", "One proof at a time", "Several of these files are proofs. Choose one, with its vouchers.");
  } else if (proofs.length === 1) {
    await start(proofs[0], [...early, ...others]);
  } else if (worker) {
    await hand("voucher", others);
  } else if (others.length) {
    early.push(...others);
    const names = early.map((file) => file.name).join(", ");
    say("busy", "Now add the proof", `Nothing is checked yet, as none of these is a proof: ${names}.`);
  }
}

/** @param {File[]} files */
async function takeOwn(files) {
  ownFiles.push(...files);
  if (worker) await hand("own", files);
  else if (files.length) say("busy", "Now add the proof", "It will be held to your own files.");
}

/** @param {File} proof @param {File[]} vouchers */
async function start(proof, vouchers) {
  reset();
  proofName = proof.name;
  say("busy", "Checking…", `${proofName} is being checked on this device.`);
  const started = new Worker(WORKER);
  worker = started;
  /** @param {Verify.Report} report */
  const receive = (report) => started === worker && show(report);
  worker.onmessage = ({ data }) => receive(data);
  worker.onerror = (error) => receive({ failed: error.message ?? "the verifier did not start" });
  worker.postMessage({ code: byId("code").textContent });
  await hand("proof", [proof]);
  await hand("voucher", vouchers);
  await hand("own", ownFiles);
}

function reset() {
  worker?.terminate();
  [worker, latest, early] = [undefined, undefined, []];
  byId("verdict").className = "";
  byId("verdict").replaceChildren();
  byId("market").hidden = byId("again").hidden = true;
}

/** @param {Verify.Report} report */
function show(report) {
  latest = report;
  const { failed, rejected, market, words, papers = [] } = report;
  const departures = papers.filter((paper) => paper.departs);
  const expected = field("expected").value.replace(/\s/g, "").toLowerCase();
  if (failed !== undefined) {
    const advice = "A file may be unreadable, or too large for this browser. Try the program zkv-verify.";
    say("bad", "NOT CHECKED", `Checking stopped: ${failed}.`, advice);
  } else if (market?.valid !== true || !words) {
    say("bad", "REJECTED", `${proofName}: ${rejected}.`, "Do not rely on it: ask the operator for the market's proof.");
  } else if (expected && expected !== market.fingerprint) {
    const cause = `${proofName} is a valid proof, but its fingerprint is ${market.fingerprint}, not the one that you gave.`;
    say("bad", "REJECTED", cause, "Check what you gave, or ask the operator for the proof of your market.");
  } else if (departures.length) {
    const causes = departures.map(({ file, departs }) => `${file}: ${departs}`);
    say("bad", "REJECTED", `${proofName} is a valid proof, but not of the roster that you gave.`, ...causes);
  } else {
    const faults = papers.filter(({ pays, joined, removed }) => !(pays || joined || removed)).length;
    const which = expected ? "It has the fingerprint that you gave." : "Compare its fingerprint with the buyer's.";
    if (faults) {
      const count = faults === 1 ? "One of your other files does" : `${faults} of your other files do`;
      say("mixed", "VALID proof, but a file is refused", `${count} not go with ${proofName}. See below.`);
    } else {
      say("good", "VALID", `${proofName} is a valid proof. ${which}`);
    }
    showPapers(market, papers);
    showTerms(market, words);
    showRoster(market, words);
    byId("market").hidden = false;
  }
}

/**
 * What is worth saying of one file, as its kind and its text.
 * @param {Verify.Paper} paper
 */
function finding({ file, error, party, absent, joined, removed, same_planes }) {
  if (error) return ["bad", `${file} is refused: ${error}.`];
  if (absent) {
    return [
      "bad",
      `${file} (${party}): this is NOT the market that you joined: ${absent}. Accept no payout from it, and tell the buyer.`,
    ];
  }
  if (joined)
    return ["good", `This is the market that ${joined} joined: its roster has ${file}, under the same terms.`];
  if (removed?.length) {
    const planes = same_planes ? "" : " That changed how rows are compared, which the buyer may have used.";
    return ["mixed", `This is the roster of ${file}, with ${listed(removed)} removed.${planes}`];
  }
  if (removed) return ["good", `This is the roster of ${file}, with nobody removed.`];
  return [];
}

/** @param {Verify.Market} market @param {Verify.Paper[]} papers */
function showPapers(market, papers) {
  const findings = papers.map(finding).filter((found) => found.length);
  if (markets.add(market.fingerprint).size > 1) {
    findings.push(["mixed", "You have given proofs of more than one market. Compare this one's fingerprint."]);
  }
  if (market.beacon?.broken) {
    findings.push([
      "bad",
      "The seal lacks its beacon's signature, so the buyer may have chosen how rows are compared.",
    ]);
  }
  byId("verdict").append(...findings.map(([kind, text]) => element("p", text, `finding ${kind}`)));
}

/** @param {Verify.Market} market @param {Verify.Words} words */
function showTerms(market, words) {
  const { beacon } = market;
  const rows = market.providers.reduce((sum, provider) => sum + provider.rows, 0);
  const beaconState = beacon?.checked
    ? `checked, of ${beacon.time}`
    : `UNCHECKED: compare ${beacon?.value} with its own record`;
  /** @param {{ name: string, rows: number | null }} invited */
  const invitation = ({ name, rows }) => listed([name]) + (rows === null ? "" : ` (up to ${grouped(rows)} rows)`);
  // A term that this market lacks is null, and is not shown.
  const terms = {
    Title: market.title,
    Buyer: market.buyer,
    Budget: market.currency ? words.budget : `${words.budget}, in the currency's smallest unit`,
    Payoff: words.payoff,
    Invited: market.invited?.map(invitation).join(", ") ?? null,
    Rows: `${grouped(rows)} of the providers', valued against ${grouped(market.validation_rows)} of the buyer's`,
    Features: grouped(market.features) + (market.axes ? `, reduced to ${market.axes} axes` : ""),
    Classes:
      market.classes.slice(0, 20).join(", ") +
      (market.classes.length > 20 ? `, … (${market.classes.length} in all)` : ""),
    Valuation: `LSH-Shapley by ${market.distance} distance, ${market.tables} tables of depth ${market.depth}`,
    Beacon: beacon ? beaconState : "none",
    "Beacon's name": beacon && JSON.stringify(beacon.name),
    Pool: grouped(market.pool),
    Security: `${market.security_bits} bits, in format ${market.format}`,
    "Market ID": market.market_id,
    "Terms hash": market.terms_hash,
    "Roster hash": market.roster_hash,
    "Buyer's key": market.buyer_key,
    "Operator's key": market.operator,
  };
  byId("fingerprint").textContent = market.fingerprint;
  byId("terms").replaceChildren(...facts(terms));
}

/** @param {Verify.Market} market @param {Verify.Words} words */
function showRoster({ providers, dropped, whole_pool, format }, words) {
  const paid = new Map(words.payouts);
  const lines = providers.map(({ name, rows }) => tableRow(name, grouped(rows), paid.get(name) ?? "not shown"));
  byId("roster").replaceChildren(...lines);
  byId("dropped").hidden = !dropped.length;
  byId("dropped").textContent = visible(`Dropped by the buyer after the first seal, and not paid: ${listed(dropped)}.`);
  const account = whole_pool
    ? "They account for the whole pool."
    : "Each other provider's payout shows only in its own voucher.";
  const none =
    format === 1
      ? "This market has no vouchers. Providers check receipts with zkv check."
      : "Add vouchers to see their payouts.";
  byId("account").textContent = paid.size
    ? `The vouchers of ${paid.size} of ${providers.length} providers pay ${words.paid} of the budget of ${words.budget}. ${account}`
    : none;
}

// Batches are taken in the order in which they came.
let turn = Promise.resolve();
/** @param {Iterable<File>} list @param {(files: File[]) => Promise<void>} taker */
function queue(list, taker) {
  const files = [...list];
  const taken = turn.then(() => taker(files)).then(() => worker?.postMessage({ report: true }));
  turn = taken.catch((error) => show({ failed: String(error) }));
}

onChoice("choose", "files", (files) => queue(files, take));
onChoice("choose-own", "own-files", (files) => queue(files, takeOwn));
byId("expected").oninput = () => latest && show(latest);
byId("again").onclick = () => {
  reset();
  ownFiles = [];
  markets.clear();
  byId("choose").focus();
};
onDrop((files, target) => queue(files, byId("own").contains(target) ? takeOwn : take));
