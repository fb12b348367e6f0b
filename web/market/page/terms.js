// The terms in plain words, and who takes part.
import { byId, facts, grouped, listed, tableRow, visible } from "../../shared/text.js";
import { counted, reveal, write } from "./screen.js";

// More names than this are counted, and listed further down.
const FEW = 8;

/** @param {string[]} names */
const some = (names) =>
  listed(names.slice(0, FEW)) + (names.length > FEW ? ` and ${grouped(names.length - FEW)} more` : "");

/** @param {Market.Terms} terms @param {string} hub @param {string} [name] The provider who reads them. */
export function showTerms(terms, hub, name) {
  const title = terms.title ?? "A data market";
  document.title = visible(title);
  write("title", title);
  write("reader", name ? `This link is for ${name} alone. Keep it secret.` : "");

  const others = terms.invited.map((invited) => invited.name).filter((other) => other !== name);
  const most = terms.invited.find((invited) => invited.name === name)?.rows;
  const seen =
    `The operator of ${new URL(hub).host}, who works out the shares. It needs the buyer's key for that, which ` +
    "the buyer is to use only when it closes the list of providers. Everyone else learns your name and your number " +
    "of rows. The buyer learns your share, and gets the table itself from you, once you are paid.";
  const deal = {
    Buyer: terms.buyer ?? "The terms give no name. It is whoever sent the link.",
    Budget: `${terms.budget}, shared among the providers by how much their rows help to predict the buyer's own.`,
    Payoff: `${terms.payoff} Those are points, not money. Rows that mislead lower a share, and a share can be nothing.`,
    [name ? "Also invited" : "Invited"]: others.length ? some(others) : "Nobody",
    "Your rows": most ? `Up to ${grouped(most)}` : null,
    "Who sees your rows": name ? seen : null,
  };
  byId("deal").replaceChildren(...facts(deal));

  const labels = terms.is_binned ? "a number, which falls in one of" : "one of";
  const wanted = `${counted(terms.columns.length, "column")}, in any order, and the label "${terms.label}"`;
  write("wanted", `The buyer wants ${wanted}, which is ${labels} ${some(terms.classes)}.`);
  const columns = terms.columns.map(({ name, categories }) =>
    tableRow(name, categories.length ? `one of ${listed(categories)}` : "a number"),
  );
  byId("wanted-columns").replaceChildren(...columns, tableRow(terms.label, `${labels} ${listed(terms.classes)}`));
  /** @type {HTMLDetailsElement} */ (byId("wanted-list")).open ||= terms.columns.length <= FEW;

  const details = {
    "Source of chance": terms.beacon && terms.beacon + (terms.round ? `, at ${terms.round}` : ""),
    "Terms hash": terms.hash,
    "Buyer's key": terms.buyer_key,
    "Operator's key": terms.operator,
  };
  byId("digests").replaceChildren(...facts(details));
  reveal({ offer: true });
}

/** @param {Market.Provider} provider @param {Market.State} state */
function place({ joined, on_roster, dropped }, state) {
  if (dropped) return "dropped";
  if (on_roster) return "on the list";
  if (!joined) return state === "open" ? "not yet" : "did not join";
  return state === "open" ? "joined" : "left out";
}

/** @param {Market.Status} status */
export function showProviders({ providers, state }) {
  const count = providers.filter((each) => (state === "open" ? each.joined : each.on_roster)).length;
  write("who-count", `${count} of ${providers.length} ${state === "open" ? "joined so far" : "taking part"}`);
  byId("who-rows").replaceChildren(...providers.map((each) => tableRow(each.name, place(each, state))));
  reveal({ who: true });
}

/** @param {Market.Proved} market */
export function showRoster({ providers, dropped }) {
  write("who-count", `${counted(providers.length, "provider")} took part`);
  const valued = providers.map(({ name, rows }) => tableRow(name, counted(rows, "row")));
  byId("who-rows").replaceChildren(...valued, ...dropped.map((name) => tableRow(name, "dropped by the buyer")));
  reveal({ who: true });
}

/**
 * Where a market stands, for anyone.
 * @param {Market.Status} status
 */
export function stateInWords({ state, next, terms }) {
  const closed = "The buyer has closed the list of providers.";
  const draw = terms.round ? `a public random draw at ${terms.round}` : "the buyer to add a public random value";
  return {
    open: next === "providers" ? "Providers are still joining." : "Everyone has joined, and it is the buyer's turn.",
    waiting: `${closed} The market now waits for ${draw}.`,
    screening: `${closed} The hub is checking the tables.`,
    held: `${closed} The hub has a doubt about one of the tables, and waits for the buyer to decide.`,
    proving: `${closed} The hub is working out the shares, and the proof that they are right.`,
    proved: "The market is finished.",
    failed: "The hub could not finish the market, and will try again. Its operator must see to that.",
  }[state];
}
