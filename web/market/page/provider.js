// A provider's view of its link: the offer, its entry, and in the end its payout.
import { byId, element, onChoice, onDrop } from "../../shared/text.js";
import { isLasting, keyFile, openMemory, recall, remember } from "./memory.js";
import { showPayout } from "./payout.js";
import {
  complain,
  counted,
  download,
  GLANCE_MILLISECONDS,
  isBusy,
  noticeItems,
  progress,
  readFiles,
  reveal,
  work,
  write,
} from "./screen.js";
import { Refusal, step } from "./steps.js";
import { chosenTable, clearTable, offerTable, takeTable } from "./table.js";
import { showProviders, showTerms, stateInWords } from "./terms.js";

// Room for a key file that holds a proof.
export const KEY_FILE_MEGABYTES = 500;

/** @type {{ link: string, hub: string, name: string }} */
const own = { link: "", hub: "", name: "provider" };
/** What is on the screen, so that a glance which finds nothing new moves nothing. */
let shownStanding = "";
let isReplacing = false;
let isFinished = false;

function saveKeyFile() {
  const bytes = keyFile();
  if (bytes) download(`${own.name}-keys.zip`, bytes);
}

function showKeys() {
  reveal({ keys: true, "keys-held": keyFile(), "keys-lasting": isLasting(), "keys-passing": !isLasting() });
}

/**
 * Once the list is closed, only the keys can tell whether the hub is right about who is on it.
 * @param {Market.Status} status @param {Market.Provider} listed
 */
const needsKeys = (status, listed) => !keyFile() && (listed.joined || status.state !== "open");

/**
 * The heading and the text that say where the provider stands, and their tone. A newcomer gets none.
 * @param {Market.Standing} standing @param {Market.Provider} listed
 */
function position({ status, rows }, listed) {
  const state = stateInWords(status);
  const later = "Come back by the same link to see your payout. While this page is open, it keeps looking.";
  if (status.state !== "open" && !listed.on_roster) {
    const cause = listed.dropped
      ? "The buyer has dropped you from the list."
      : "The buyer closed the list without you.";
    if (!keyFile()) {
      const advice = "Nothing here has checked that. If you did join, open your key file.";
      return ["mixed", "The hub says that you are not in this market", cause, advice];
    }
    return [
      "mixed",
      "You are not in this market",
      `${cause} It pays you nothing. Ask the buyer if you did not expect that.`,
    ];
  }
  if (needsKeys(status, listed)) {
    const advice =
      "Open the key file that was saved then, or go back to that browser. If it was not you, tell the buyer.";
    return ["mixed", "This link has been used to join", `This browser does not have the keys. ${advice}`, state];
  }
  if (status.state !== "open") return ["good", "Your table is in the market", state, later];
  if (rows === null) return keyFile() ? ["mixed", "You are not in this market now", "You can join below."] : [];
  const { round } = status.terms;
  const draw = `Open this link once more after the list is closed and before ${round}. That shows that the draw was fair.`;
  return ["good", `You have joined with ${counted(rows, "row")}`, state, later, ...(round ? [draw] : [])];
}

/** @param {Market.Standing} standing */
function showStanding(standing) {
  const { name, status, rows } = standing;
  const listed = /** @type {Market.Provider} */ (status.providers.find((each) => each.name === name));
  const [tone, heading, ...text] = position(standing, listed);
  const lacksKeys = needsKeys(status, listed);
  const hasEntry = status.state === "open" && rows !== null;
  byId("standing").className = `box ${tone}`;
  write("standing-heading", heading ?? "");
  byId("standing-text").replaceChildren(...text.map((paragraph) => element("p", paragraph)));
  showTerms(status.terms, own.hub, name);
  showProviders(status);
  offerTable(status.contract, name);
  write("join", hasEntry ? "Replace my table with this one" : "Join with this table");
  reveal({
    standing: heading,
    "entry-actions": hasEntry,
    "restore-action": lacksKeys,
    table: status.state === "open" && !lacksKeys && (!hasEntry || isReplacing),
  });
}

/** Asks the hub, and shows whatever is new. After a failed check, nothing that the hub said stays on the screen. */
async function look() {
  try {
    const { value: standing } = await step("stand", { link: own.link });
    const isPaid = standing?.status.providers.some((each) => each.name === standing.name && each.on_roster);
    own.name = standing?.name ?? own.name;
    if (!standing || (standing.status.state === "proved" && isPaid && keyFile())) {
      if (isBusy()) progress("Checking the proof…");
      const { value: payout } = await step("check", {});
      own.name = payout.name;
      isFinished = true;
      reveal({ standing: false, table: false });
      showPayout(payout, own.hub);
      byId("payout-heading").focus();
    } else {
      const seen = JSON.stringify([standing, Boolean(keyFile()), isReplacing]);
      if (seen !== shownStanding) showStanding(standing);
      shownStanding = seen;
    }
  } catch (error) {
    if (error instanceof Refusal && error.failure.rejected) {
      isFinished = true;
      shownStanding = "";
      reveal({ standing: false, table: false, payout: false, who: false });
    }
    throw error;
  } finally {
    showKeys();
  }
}

async function keepLooking() {
  try {
    if (!isBusy() && !isFinished) {
      await look();
      byId("fault").replaceChildren();
    }
  } catch (error) {
    complain("fault", "The market cannot be shown", error);
  }
  setTimeout(keepLooking, GLANCE_MILLISECONDS);
}

function join() {
  const doing = "Committing to your rows and encrypting them…";
  return work({ doing, box: "join-fault", failure: "Joining did not finish" }, async () => {
    const { table, files } = chosenTable();
    /** @type {Market.OnUpload} */
    const onUpload = (sent, all) => progress(`Uploading ${Math.ceil(all / 1e5) / 10} MB, encrypted…`, sent / all);
    const { value } = await step("join", { link: own.link, table }, files, onUpload).finally(() => {
      // Even after a failure, the hub may have the entry.
      saveKeyFile();
      showKeys();
    });
    const saved = `Your key file, ${own.name}-keys.zip, is in your downloads. Keep it, and keep your table as it is.`;
    const warnings = value.notices.filter((notice) => notice.warning);
    byId("joined-notices").replaceChildren(element("li", saved), ...noticeItems(warnings));
    isReplacing = false;
    clearTable();
    await look().catch((error) => complain("fault", "You have joined, but the market cannot be shown", error));
    byId("standing-heading").focus();
  });
}

function withdraw() {
  if (!confirm("Take your table out of this market? You can join again until the buyer closes the list.")) return;
  work({ doing: "Withdrawing…", box: "action-fault", failure: "You have not withdrawn" }, async () => {
    await step("withdraw", {});
    byId("joined-notices").replaceChildren();
    await look();
    byId("standing-heading").focus();
  });
}

/** @param {ArrayBuffer[]} files */
async function restore(files) {
  await remember((await step("restore", { link: own.link }, files)).file);
  isFinished = false;
}

/** @param {File[]} files */
function takeKeyFile(files) {
  work({ doing: "Opening your key file…", box: "action-fault", failure: "The key file was not opened" }, async () => {
    await restore(await readFiles(files, KEY_FILE_MEGABYTES));
    await look();
  });
}

function forget() {
  if (!confirm("Without your key file you cannot change your table or check your payout. Forget the keys here?"))
    return;
  work({ doing: "Forgetting…", box: "action-fault", failure: "The keys are still here" }, async () => {
    await recall();
    await remember();
    location.reload();
  });
}

/** @param {string} hub @param {{ text: string, slot: string }} link @param {ArrayBuffer[]} keys A key file, if one was given. */
export async function startProvider(hub, link, keys) {
  Object.assign(own, { hub, link: link.text });
  await openMemory(link.slot);
  byId("join").onclick = join;
  byId("withdraw").onclick = withdraw;
  byId("save-keys").onclick = saveKeyFile;
  byId("forget").onclick = forget;
  byId("replace").onclick = () => {
    isReplacing = true;
    reveal({ table: true });
    byId("choose-table").focus();
  };
  for (const button of ["open-keys", "restore"]) onChoice(button, "key-file", takeKeyFile);
  onDrop((files) => {
    if (!byId("table").hidden) takeTable(files);
    else if (!byId("restore-action").hidden) takeKeyFile(files);
  });
  setTimeout(keepLooking, GLANCE_MILLISECONDS);
  if (keys.length) await restore(keys).catch((error) => complain("action-fault", "The key file was not used", error));
  await look();
}
