// The provider's table: choosing it, and seeing how it is read.
import { byId, field, grouped, listed, onChoice, tableRow, visible } from "../../shared/text.js";
import { counted, noticeItems, readFiles, reveal, work, write } from "./screen.js";
import { Refusal, step } from "./steps.js";

export const TABLE_MEGABYTES = 250;
// A longer list would take the browser a noticeable time to lay out.
const SHOWN_ROWS = 500;
const FIGURES = new Intl.NumberFormat("en", { maximumSignificantDigits: 5 });
const TYPED_CHOICES = ["missing", "ignore"];
const LISTED_CHOICES = ["sheet", "label", "id"];
const READING = { doing: "Reading your table…", box: "table-fault", failure: "This table is not ready yet" };

/** The terms' file, and the provider's name. */
const offered = { contract: "", name: "" };
/** @type {{ names: string[], files: ArrayBuffer[] }} The files are read once, so what was shown is what is committed. */
let held = { names: [], files: [] };
/** @type {Market.Table} The choices with which it was last read. */
let asRead = { names: [] };

/** @param {string} contract @param {string} name */
export const offerTable = (contract, name) => Object.assign(offered, { contract, name });

export const chosenTable = () => ({ table: asRead, files: held.files });

export function clearTable() {
  held = { names: [], files: [] };
  reveal({ choices: false, reading: false });
}

/** @param {File[]} files */
export function takeTable(files) {
  return work(READING, async () => {
    const earlier = held.names.join();
    clearTable();
    const sorted = [...files].sort((one, other) => one.name.localeCompare(other.name, "en", { numeric: true }));
    held = { names: sorted.map((file) => file.name), files: await readFiles(sorted, TABLE_MEGABYTES) };
    // The same name is the same table, mended.
    if (held.names.join() !== earlier) {
      for (const choice of [...TYPED_CHOICES, ...LISTED_CHOICES]) field(choice).value = "";
    }
    write("table-name", held.names.join(", "));
    await read();
    byId("table-name").focus();
    byId("table-name").scrollIntoView();
  });
}

async function read() {
  reveal({ reading: false, doubts: false });
  write("doubt-count", "");
  asRead = { names: held.names, drop_copies: field("drop-copies").checked };
  for (const choice of [...TYPED_CHOICES, ...LISTED_CHOICES]) {
    const { value } = field(choice);
    if (value) Object.assign(asRead, { [choice]: TYPED_CHOICES.includes(choice) ? [value] : value });
  }
  const { sheets, columns, reading, failure } = (await step("inspect", { ...offered, table: asRead }, held.files))
    .value;
  /** @param {Market.Column["role"]} role */
  const found = (role) => reading && (reading.findings.columns.find((column) => column.role === role)?.name ?? "none");
  fill("sheet", sheets);
  fill("label", columns, found("label"));
  fill("id", columns, found("id"));
  reveal({ choices: columns.length || sheets.length, "sheet-choice": sheets.length > 1 });
  const advice = JSON.stringify(failure ?? reading?.notices);
  if (/“(Codes|Columns) /.test(advice)) byId("more-choices").setAttribute("open", "");
  if (failure) throw new Refusal(failure);
  if (reading) showReading(reading);
}

/** @param {string} id @param {string[]} names @param {string} [found] What is taken if nothing is chosen. */
function fill(id, names, found) {
  const chosen = field(id).value;
  // A choice that the table no longer has is still in force, so it stays in sight.
  const options = chosen && !names.includes(chosen) ? [...names, chosen] : names;
  const automatic = new Option(found && !chosen ? `Automatic: ${visible(found)}` : "Automatic", "");
  byId(id).replaceChildren(
    automatic,
    ...options.map((name) => new Option(visible(name), name, false, name === chosen)),
  );
}

/** @param {Market.Column} column */
function columnRow({ name, role, missing, range, commonest, terms }) {
  const roles = {
    number: "a number",
    categories: "a category",
    label: "the label",
    id: "the ID",
    left_out: "not sent",
  };
  const theirs = [
    terms && terms.name !== name && `"${terms.name}"`,
    typeof terms?.centre === "number" && `${FIGURES.format(terms.centre)} ± ${FIGURES.format(terms.scale ?? 0)}`,
    terms?.categories.length && listed(terms.categories),
  ];
  return tableRow(
    name,
    roles[role],
    missing === null ? "" : grouped(missing),
    range ? range.map(FIGURES.format).join(" to ") : "",
    commonest ? `${commonest.value} (${commonest.exact ? "" : "at least "}${counted(commonest.rows, "row")})` : "",
    theirs.filter(Boolean).join(", "),
  );
}

/** @param {Market.Reading} reading */
function showReading({ findings, rows, notices }) {
  const kept = rows === findings.rows ? "" : `, of which ${grouped(rows)} are kept`;
  const hidden = findings.columns.length > SHOWN_ROWS ? ` The first ${SHOWN_ROWS} columns are listed.` : "";
  write("read-rows", `It has ${counted(findings.rows, "row")}${kept}, and every column that is wanted.${hidden}`);
  byId("read-notices").replaceChildren(...noticeItems(notices));
  byId("read-columns").replaceChildren(...findings.columns.slice(0, SHOWN_ROWS).map(columnRow));
  byId("read-classes").replaceChildren(
    ...findings.classes.map(({ name, rows }) => tableRow(name, counted(rows, "row"))),
  );
  reveal({ reading: true });
}

function doubt() {
  return work({ doing: "Comparing your rows…", box: "join-fault", failure: "The rows were not compared" }, async () => {
    const { value: found } = await step("doubt", { ...offered, table: asRead }, held.files);
    const shown = found.slice(0, SHOWN_ROWS);
    const which = shown.length < found.length ? `These are the worst ${SHOWN_ROWS}.` : "The worst come first.";
    write(
      "doubt-count",
      found.length
        ? `Similar rows of yours speak against the label of ${counted(found.length, "row")}. ${which} Rows are counted ` +
            "from the first with data. Some will be right all the same. If you correct any, choose the table again."
        : "Your other rows speak against no row's label.",
    );
    const lines = shown.map(({ row, id, label, likelier }) => tableRow(grouped(row), id ?? "", label, likelier));
    byId("doubt-rows").replaceChildren(...lines);
    reveal({ doubts: found.length });
  });
}

/** A choice that was made while the table was being read is not lost. */
async function readAsChosen() {
  const choices = () => JSON.stringify(["drop-copies", ...TYPED_CHOICES, ...LISTED_CHOICES].map(field).map(state));
  /** @param {HTMLInputElement} input */
  const state = (input) => [input.value, input.checked];
  for (let last = ""; last !== choices(); ) {
    last = choices();
    await read().catch((error) => {
      if (last === choices()) throw error;
    });
  }
}

onChoice("choose-table", "table-files", takeTable);
byId("doubt").onclick = doubt;
byId("choices").onchange = ({ target }) => {
  // Another sheet has other columns.
  if (target === byId("sheet")) field("label").value = field("id").value = "";
  work(READING, readAsChosen);
};
