// A market's address with no secret: anyone's check of its proof, and the buyer's view of who has joined.
import { byId, element, facts, field } from "../../shared/text.js";
import { complain, download, GLANCE_MILLISECONDS, isBusy, noticeItems, reveal, work, write } from "./screen.js";
import { step } from "./steps.js";
import { showProviders, showRoster, showTerms, stateInWords } from "./terms.js";

/** The buyer's token is held only for as long as the tab is. */
const visit = { hub: "", address: "", token: "", isProved: false };

async function audit() {
  const { value, file } = await step("audit", { address: visit.address });
  reveal({ unproved: !value && !visit.token, "sign-in": !value && !visit.token });
  if (!value) return;
  visit.isProved = true;
  const { market, warnings } = value;
  const unchecked = market.unchecked_value
    ? [`compare the random value ${market.unchecked_value} with its source`]
    : [];
  byId("audit-notices").replaceChildren(
    ...noticeItems([...warnings, ...unchecked].map((text) => ({ warning: true, text }))),
  );
  byId("audit-facts").replaceChildren(...facts({ Fingerprint: market.fingerprint }));
  byId("save-proof").onclick = () => download("proof.zkv", file);
  showTerms(market.terms, visit.hub);
  showRoster(market);
  reveal({ audit: true, standing: false });
}

/** @param {Market.Status} status */
function buyersTurn({ state, next, problems, failure }) {
  if (state === "open") return ["To close the list with those who have joined, run zkv seal on your folder."];
  if (state === "held") {
    const causes = problems.map(({ name, text }) => `${name}: "${text}"`);
    return [...causes, "Run zkv status on your folder, which says how to drop a provider or go on."];
  }
  if (state === "failed") return failure ? [`The hub says "${failure}".`] : [];
  return [
    next === "buyer" ? "Run zkv seal with --beacon, once the value is known." : "Then run zkv settle on your folder.",
  ];
}

/** @param {string} token */
async function oversee(token) {
  const { value: status } = await step("oversee", { address: visit.address, token });
  visit.token = token;
  if (status.state === "proved") return audit();
  byId("standing").className = `box ${["held", "failed"].includes(status.state) ? "mixed" : "good"}`;
  write("standing-heading", "Your market, as the hub tells it");
  byId("standing-text").replaceChildren(
    ...[stateInWords(status), ...buyersTurn(status)].map((text) => element("p", text)),
  );
  showTerms(status.terms, visit.hub);
  showProviders(status);
  reveal({ standing: true, unproved: false, "sign-in": false });
}

async function keepVisiting() {
  if (visit.isProved) return;
  try {
    if (!isBusy()) {
      await (visit.token ? oversee(visit.token) : audit());
      byId("fault").replaceChildren();
    }
  } catch (error) {
    complain("fault", "The market cannot be shown", error);
  }
  setTimeout(keepVisiting, GLANCE_MILLISECONDS);
}

/** @param {string} hub @param {string} address */
export async function startVisitor(hub, address) {
  Object.assign(visit, { hub, address });
  // Whoever comes without a link is here for the providers, so they come before the terms.
  byId("offer").before(byId("who"));
  /** @type {HTMLDetailsElement} */ (byId("who-list")).open = true;
  byId("sign-in").onsubmit = (event) => {
    event.preventDefault();
    work({ doing: "Asking the hub…", box: "sign-in-fault", failure: "The market cannot be shown" }, async () => {
      const token = field("token").value.trim();
      if (!/^[!-~]+$/.test(token)) throw new Error("a token is one word, which the hub's operator gave you");
      await oversee(token);
      field("token").value = "";
      byId("standing-heading").focus();
    });
  };
  setTimeout(keepVisiting, GLANCE_MILLISECONDS);
  await audit();
}
