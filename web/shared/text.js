// What both pages share. Whatever comes from a file, a link or a hub is set as text, and never as markup.

const NUMBERS = new Intl.NumberFormat("en");

/** @param {number | string} count */
export const grouped = (count) => NUMBERS.format(BigInt(count));

/**
 * A name may hold a comma, but never a quotation mark.
 * @param {string[]} names
 */
export const listed = (names) => names.map((name) => `"${name}"`).join(", ");

/**
 * Characters that hide or reorder text are spelt out.
 * @param {string} text
 */
export const visible = (text) =>
  text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (letter) => `\\u{${letter.codePointAt(0)?.toString(16)}}`);

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no ${id}`);
  return found;
}

/** @param {string} id */
export const field = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @param {string} tag @param {string} text @param {string} [className] */
export function element(tag, text, className) {
  const made = document.createElement(tag);
  made.textContent = visible(text);
  if (className) made.className = className;
  return made;
}

/** @param {string} head @param {string[]} cells */
export function tableRow(head, ...cells) {
  const row = document.createElement("tr");
  row.append(Object.assign(element("th", head), { scope: "row" }), ...cells.map((cell) => element("td", cell)));
  return row;
}

/**
 * The entries of a list of definitions. A fact that is null is left out.
 * @param {Record<string, string | null>} known
 */
export const facts = (known) =>
  Object.entries(known).flatMap(([name, text]) =>
    text === null ? [] : [element("dt", name), element("dd", text, /hash|key|ID|print/.test(name) ? "digest" : "")],
  );

/** The address from which the page's worker starts. */
export const workerSource = () =>
  URL.createObjectURL(new Blob([byId("worker").textContent ?? ""], { type: "text/javascript" }));

/**
 * Makes a button open a hidden file input. The same file may be chosen again.
 * @param {string} button @param {string} input @param {(files: File[]) => void} take
 */
export function onChoice(button, input, take) {
  byId(button).onclick = () => byId(input).click();
  byId(input).onchange = () => {
    const files = [...(field(input).files ?? [])];
    field(input).value = "";
    if (files.length) take(files);
  };
}

/** @param {(files: File[], target: Node) => void} take */
export function onDrop(take) {
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    if (event.dataTransfer?.files.length) {
      event.preventDefault();
      take([...event.dataTransfer.files], /** @type {Node} */ (event.target));
    }
  });
}
