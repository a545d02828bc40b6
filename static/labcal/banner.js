// Draws, record by record, the typing that waits in this browser.
import { element } from "./elements.js";
import { isUnlocked } from "./idle/unlocked.js";

const banner = document.getElementById("waiting");
const words = banner.dataset;
// Swedish dates are written as the other pages write them: 2027-01-31 14:05:09.
const CLOCK = "sv-SE";
let drawn;

function time(at) {
  try {
    return new Date(at).toLocaleString(CLOCK, { timeZone: words.zone });
  } catch {
    // A zone that this browser does not know.
    return new Date(at).toLocaleString(CLOCK);
  }
}

function notice(level, record, sentence) {
  const link = Object.assign(element("a", "alert-link", record.name), { href: record.page });
  return element("div", `alert alert-${level} py-2`, element("div", "", link, " ", sentence));
}

function table(entries) {
  const row = (tag, texts) => element("tr", "", ...texts.map((text) => element(tag, "typed bg-transparent pe-4", text)));
  const rows = entries.map(({ label, shown, text, at }) => row("td", [label, (shown ?? text) || "—", time(at)]));
  const head = element("thead", "", row("th", [words.cell, words.text, words.time]));
  const box = element("div", "overflow-auto my-1", element("table", "table table-sm w-auto mb-0", head, element("tbody", "", ...rows)));
  box.style.maxHeight = "14rem";
  return box;
}

function button(className, label, act) {
  const made = Object.assign(element("button", `btn btn-sm mt-1 me-2 ${className}`, label), { type: "button" });
  made.addEventListener("click", act);
  return made;
}

const discarding = (entries, decide) => button("btn-outline-danger", words.discard, () => confirm(words.sure) && decide(entries, false));

// `decide` is given the entries that were shown, and whether they are to be saved.
export function unconfirmedNotice(entries, decide) {
  const made = notice("danger", entries[0].record, words.unconfirmed);
  made.append(table(entries));
  if (!isUnlocked()) made.append(button("btn-primary", words.confirm, () => decide(entries, true)), discarding(entries, decide));
  return made;
}

function waitingNotice(entries, decide) {
  if (entries[0].unconfirmed) return unconfirmedNotice(entries, decide);
  const held = entries.filter((entry) => entry.held);
  const closed = held.some((entry) => entry.held.closed);
  const sentence = closed ? words.missed : held.length ? words.undecided : words.unsent;
  const made = notice(held.length ? "danger" : "warning", entries[0].record, sentence);
  made.append(table(entries));
  for (const cause of new Set(held.map((entry) => entry.held.cause))) made.append(element("div", "small", cause));
  if (held.length && !isUnlocked()) made.append(discarding(held, decide));
  return made;
}

// It is only redrawn when it changes, so that a click on it is not lost.
export function paintBanner(waiting, delivered, decide) {
  const signature = JSON.stringify([waiting, delivered, isUnlocked()]);
  if (signature === drawn) return;
  drawn = signature;
  banner.replaceChildren(
    ...waiting.map((entries) => waitingNotice(entries, decide)),
    ...delivered.map((record) => notice("success", record, words.sent)),
  );
}
