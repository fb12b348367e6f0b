// Takes the user's files, and shows the worker's reports. Whatever comes from a file is set as text.
"use strict";

const byId = (id) => document.getElementById(id);
const NUMBERS = new Intl.NumberFormat("en");
const grouped = (number) => NUMBERS.format(BigInt(number));
// A name may hold a comma, but never a quotation mark.
const listed = (names) => names.map((name) => `"${name}"`).join(", ");
// Characters that hide or reorder text are spelt out.
const visible = (text) =>
  String(text).replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (letter) => `\\u{${letter.codePointAt(0).toString(16)}}`);
const WORKER = URL.createObjectURL(new Blob([byId("worker").textContent], { type: "text/javascript" }));

let worker;
let proofName;
// Files that came before any proof.
let early = [];
let latest;
// The user's own commitments and rosters, which hold for every proof. They come only through their own zone,
// since whoever sends a proof and vouchers could send others with them.
let ownFiles = [];
// The fingerprints of the valid proofs so far.
const markets = new Set();

function element(tag, text, className) {
  const made = document.createElement(tag);
  made.textContent = visible(text);
  if (className) made.className = className;
  return made;
}

function say(kind, word, ...sentences) {
  byId("verdict").className = kind;
  byId("verdict").replaceChildren(element("h2", word), ...sentences.map((sentence) => element("p", sentence)));
  byId("market").hidden = true;
  byId("again").hidden = false;
}

// A file is opened here only if its name does not tell, since there may be thousands of vouchers.
async function isProof(file) {
  if (/\.(zkv|voucher)$/i.test(file.name)) return /\.zkv$/i.test(file.name);
  return (await file.slice(0, 8).text().catch(() => "")) === "zkvproof";
}

async function take(files) {
  const kinds = await Promise.all(files.map(isProof));
  const [proofs, others] = [true, false].map((kind) => files.filter((_, index) => kinds[index] === kind));
  if (proofs.length > 1) {
    reset();
    say("busy", "One proof at a time", "Several of these files are proofs. Choose one, with its vouchers.");
  } else if (proofs.length === 1) {
    start(proofs[0], [...early, ...others]);
  } else if (worker) {
    worker.postMessage({ vouchers: others });
  } else if (others.length) {
    early.push(...others);
    const names = early.map((file) => file.name).join(", ");
    say("busy", "Now add the proof", `Nothing is checked yet, as none of these is a proof: ${names}.`);
  }
}

function takeOwn(files) {
  ownFiles.push(...files);
  if (worker) worker.postMessage({ own: files });
  else if (files.length) say("busy", "Now add the proof", "It will be held to your own files.");
}

function start(proof, vouchers) {
  reset();
  proofName = proof.name;
  say("busy", "Checking…", `${proofName} is being checked on this device.`);
  const started = (worker = new Worker(WORKER));
  const receive = (report) => started === worker && show(report);
  worker.onmessage = ({ data }) => receive(data);
  worker.onerror = (error) => receive({ failed: error.message ?? "the verifier did not start" });
  worker.postMessage({ code: byId("code").textContent, proof, vouchers, own: ownFiles });
}

function reset() {
  worker?.terminate();
  [worker, latest, early] = [undefined, undefined, []];
  byId("verdict").className = "";
  byId("verdict").replaceChildren();
  byId("market").hidden = byId("again").hidden = true;
}

function show(report) {
  latest = report;
  const { failed, rejected, market, words, papers = [] } = report;
  const departures = papers.filter((paper) => paper.departs);
  const expected = byId("expected").value.replace(/\s/g, "").toLowerCase();
  if (failed !== undefined) {
    const advice = "A file may be unreadable, or too large for this browser. Try the program zkv-verify.";
    say("bad", "NOT CHECKED", `Checking stopped: ${failed}.`, advice);
  } else if (market?.valid !== true) {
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

// What is worth saying of one file, as its kind and its text.
function finding({ file, error, party, absent, joined, removed, same_planes }) {
  if (error) return ["bad", `${file} is refused: ${error}.`];
  if (absent) {
    return ["bad", `${file} (${party}): this is NOT the market that you joined: ${absent}. Accept no payout from it, and tell the buyer.`];
  }
  if (joined) return ["good", `This is the market that ${joined} joined: its roster has ${file}, under the same terms.`];
  if (removed?.length) {
    const planes = same_planes ? "" : " That changed how rows are compared, which the buyer may have used.";
    return ["mixed", `This is the roster of ${file}, with ${listed(removed)} removed.${planes}`];
  }
  if (removed) return ["good", `This is the roster of ${file}, with nobody removed.`];
}

function showPapers(market, papers) {
  const findings = papers.map(finding).filter(Boolean);
  if (markets.add(market.fingerprint).size > 1) {
    findings.push(["mixed", "You have given proofs of more than one market. Compare this one's fingerprint."]);
  }
  if (market.beacon?.broken) {
    findings.push(["bad", "The seal lacks its beacon's signature, so the buyer may have chosen how rows are compared."]);
  }
  byId("verdict").append(...findings.map(([kind, text]) => element("p", text, `finding ${kind}`)));
}

function showTerms(market, words) {
  const { beacon } = market;
  const rows = market.providers.reduce((sum, provider) => sum + provider.rows, 0);
  const beaconState = beacon?.checked ? `checked, of ${beacon.time}` : `UNCHECKED: compare ${beacon?.value} with its own record`;
  const invitation = ({ name, rows }) => listed([name]) + (rows === null ? "" : ` (up to ${grouped(rows)} rows)`);
  // A term that this market lacks is null, and is not shown.
  const terms = {
    Title: market.title,
    Buyer: market.buyer,
    Budget: market.currency ? words.budget : `${words.budget}, in the currency's smallest unit`,
    Payoff: words.payoff,
    Invited: market.invited && market.invited.map(invitation).join(", "),
    Rows: `${grouped(rows)} of the providers', valued against ${grouped(market.validation_rows)} of the buyer's`,
    Features: grouped(market.features) + (market.axes ? `, reduced to ${market.axes} axes` : ""),
    Classes: market.classes.slice(0, 20).join(", ") + (market.classes.length > 20 ? `, … (${market.classes.length} in all)` : ""),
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
  const entry = ([name, text]) => [element("dt", name), element("dd", text, /hash|key|ID/.test(name) ? "digest" : "")];
  byId("terms").replaceChildren(...Object.entries(terms).filter(([, text]) => text !== null).flatMap(entry));
}

function showRoster({ providers, dropped, whole_pool, format }, words) {
  const paid = new Map(words.payouts);
  const line = ({ name, rows }) => {
    const row = document.createElement("tr");
    const head = Object.assign(element("th", name), { scope: "row" });
    row.append(head, element("td", grouped(rows)), element("td", paid.get(name) ?? "no voucher"));
    return row;
  };
  byId("roster").replaceChildren(...providers.map(line));
  byId("dropped").hidden = !dropped.length;
  byId("dropped").textContent = visible(`Dropped by the buyer after the first seal, and not paid: ${listed(dropped)}.`);
  const account = whole_pool ? "They account for the whole pool." : "They do not account for the whole pool.";
  const none = format === 1 ? "This market has no vouchers. Providers check receipts with zkv check." : "Add vouchers to see their payouts.";
  byId("account").textContent = paid.size
    ? `The vouchers of ${paid.size} of ${providers.length} providers pay ${words.paid} of the budget of ${words.budget}. ${account}`
    : none;
}

// Batches are taken in the order in which they came.
let turn = Promise.resolve();
const queue = (list, taker) => {
  const files = [...list];
  turn = turn.then(() => taker(files)).catch((error) => show({ failed: String(error) }));
};

for (const [button, input, taker] of [["choose", "files", take], ["choose-own", "own-files", takeOwn]]) {
  byId(button).onclick = () => byId(input).click();
  byId(input).onchange = ({ target }) => {
    queue(target.files, taker);
    target.value = "";
  };
}
byId("expected").oninput = () => latest && show(latest);
byId("again").onclick = () => {
  reset();
  ownFiles = [];
  markets.clear();
  byId("choose").focus();
};
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  if (event.dataTransfer.files.length) {
    event.preventDefault();
    queue(event.dataTransfer.files, byId("own").contains(event.target) ? takeOwn : take);
  }
});
