// Finds the link: the page's own address on a hub, or else one that the user gives.
import { byId, field, onChoice, onDrop } from "../../shared/text.js";
import { confineTo } from "./calls.js";
import { KEY_FILE_MEGABYTES, startProvider } from "./provider.js";
import { isBusy, readFiles, reveal, work } from "./screen.js";
import { step } from "./steps.js";
import { startVisitor } from "./visitor.js";

const IS_ON_HUB = /\/m\/[^/]+\/?$/.test(location.pathname) && location.protocol !== "file:";
const OPENING = { doing: "Opening the market…", box: "fault", failure: "The market cannot be shown" };

/** @param {string} address @param {ArrayBuffer[]} [keys] */
async function begin(address, keys = []) {
  const { hub, link, address: publicAddress } = (await step("open", { address })).value;
  confineTo(hub);
  reveal({ start: false });
  // So that a reload or a bookmark comes back here.
  if (!IS_ON_HUB) history.replaceState(null, "", `#${encodeURIComponent(link?.text ?? publicAddress)}`);
  await (link ? startProvider(hub, link, keys) : startVisitor(hub, publicAddress));
}

/** @param {File[]} files */
function beginWithKeys(files) {
  if (byId("start").hidden) return;
  work(OPENING, async () => {
    const keys = await readFiles(files, KEY_FILE_MEGABYTES);
    await begin((await step("identify", {}, keys)).value, keys);
  });
}

addEventListener("hashchange", () => location.reload());
addEventListener("beforeunload", (event) => isBusy() && byId("bar").hasAttribute("value") && event.preventDefault());
onDrop(beginWithKeys);
if (IS_ON_HUB) {
  byId("own-copy").setAttribute("href", location.pathname.replace(/m\/[^/]+\/?$/, "market.html"));
  reveal({ "copy-offer": true });
  // Mail may add a query, which is no part of the link.
  work(OPENING, () => begin(location.origin + location.pathname + location.hash));
} else {
  document.body.classList.remove("working");
  reveal({ start: true });
  onChoice("start-keys", "start-key-file", beginWithKeys);
  byId("start").onsubmit = (event) => {
    event.preventDefault();
    work(OPENING, () => begin(field("link").value));
  };
  if (location.hash) work(OPENING, () => begin(decodeURIComponent(location.hash.slice(1))));
}
