// A provider's payout, once every check has passed.
import { byId, element, facts, grouped, listed, onChoice, tableRow } from "../../shared/text.js";
import { counted, download, noticeItems, readFiles, reveal, work, write } from "./screen.js";
import { step } from "./steps.js";
import { TABLE_MEGABYTES } from "./table.js";
import { showRoster, showTerms } from "./terms.js";

/**
 * What the checks leave open.
 * @param {Market.Payout} payout
 */
function caveats({ saw_roster, seen_before_round, market }) {
  return [
    market.dropped.length && `The buyer dropped ${listed(market.dropped)} after closing the list.`,
    !saw_roster &&
      "This browser first saw the list of providers with the proof, as is usual in a quick market. The list has only " +
        "invited names, but the page cannot tell whether the buyer tried another list first.",
    seen_before_round === true && "You saw the list before the random draw, so nobody chose how rows are compared.",
    seen_before_round === false &&
      "You did not see this list before the random draw, so the buyer may have chosen the list with the draw in mind.",
    market.unchecked_value && `Compare the random value ${market.unchecked_value} with its source's own record.`,
  ].filter((text) => typeof text === "string");
}

/** @param {Market.Payout} payout @param {string} hub */
export function showPayout(payout, hub) {
  const { name, market } = payout;
  const rows = counted(payout.rows, "row");
  write("money", payout.money);
  write(
    "share",
    payout.is_nothing
      ? `Your ${rows} did not, on balance, help to predict the buyer's own. Wrong labels are one cause of that.`
      : `That is ${payout.percent.toFixed(2)}% of the budget of ${market.terms.budget}, for your ${rows}.`,
  );
  byId("payout-notices").replaceChildren(...noticeItems(payout.notices));
  const passed = [
    ["Your market", "the list has the table that you joined with, under the terms of your link"],
    ...(payout.saw_roster ? [["Your list", "it is the one that you saw earlier, with nobody added or changed"]] : []),
    ...payout.checks,
  ];
  byId("checks").replaceChildren(
    ...passed.map(([what, claim]) => element("li", `${what}: ${claim}.`, "passed")),
    ...caveats(payout).map((text) => element("li", text)),
  );
  const sums = {
    "Your score (not money)": grouped(payout.total),
    "All positive scores": grouped(payout.pool),
    Fingerprint: market.fingerprint,
  };
  byId("sums").replaceChildren(...facts(sums));

  byId("save-delivery").onclick = () =>
    work({ doing: "Saving…", box: "payout-fault", failure: "The key was not saved" }, async () =>
      download(`${name}.delivery`, (await step("deliver", { name })).file),
    );
  onChoice("choose-scored", "scored-files", (files) => score(name, files));
  showTerms(market.terms, hub, name);
  showRoster(market);
  reveal({ payout: true, receipt: payout.has_receipt, delivery: !payout.is_nothing, "no-delivery": payout.is_nothing });
}

/** @param {string} name @param {File[]} files */
function score(name, files) {
  return work(
    { doing: "Checking each row's value…", box: "payout-fault", failure: "No values are shown" },
    async () => {
      reveal({ scores: false });
      const table = { names: files.map((file) => file.name) };
      const { value } = await step("score", { table }, await readFiles(files, TABLE_MEGABYTES));
      const rows = value.lowest.map(({ row, id, label, value }) =>
        tableRow(id ?? grouped(row), label, value.toPrecision(3)),
      );
      byId("lowest").replaceChildren(...rows);
      byId("save-scores").onclick = () => download(`${name}.scores.csv`, value.csv);
      byId("save-report").onclick = () => download(`${name}.report.html`, value.report);
      reveal({ scores: true });
    },
  );
}
