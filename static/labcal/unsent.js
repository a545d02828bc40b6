// On every page: sends the typing that this user left in the browser, and shows what is still there.
import { paintBanner } from "./banner.js";
import { confirmed, forget, hold, keep, unclaimed } from "./storage.js";
import { post } from "./save-request.js";

const EVERY = 3000;
// What is younger than this is probably being sent by the tab in which it was typed.
const FRESH = 3000;

// By mark, the records whose typing this page has sent.
const delivered = new Map();
let busy = false;

const isFresh = (entry) => Math.abs(Date.now() - entry.at) < FRESH;

function grouped(entries, nameOf) {
  const groups = new Map();
  for (const entry of entries) groups.set(nameOf(entry), [...(groups.get(nameOf(entry)) ?? []), entry]);
  return [...groups.values()];
}

async function deliver(entries) {
  const { record } = entries[0];
  const { answer, failure } = await post(record.address, entries, { record: record.mark, since: Number.MAX_SAFE_INTEGER });
  if (!answer && !failure.missed) return;
  for (const entry of entries) {
    const cause = answer && (answer.conflicts[entry.key]?.message ?? answer.refused[entry.key]);
    if (cause) hold(entry, { cause });
    else if (failure?.missed.includes(entry.key)) hold(entry, { cause: failure.cause, closed: true });
    else forget(entry);
  }
  if (!answer) return;
  if (!entries.every(isFresh)) delivered.set(record.mark, record);
  dispatchEvent(new CustomEvent("delivered", { detail: record.mark }));
}

function decide(entries, save) {
  for (const entry of entries) {
    forget(entry);
    if (save) keep(confirmed(entry));
    else if (entry.covers) keep(entry.covers);
  }
  sweep(true);
}

function paint() {
  const waiting = grouped(unclaimed().filter((entry) => entry.held || entry.unconfirmed || !isFresh(entry)), (entry) => `${entry.record.mark}/${entry.unconfirmed}`);
  for (const [{ record }] of waiting) delivered.delete(record.mark);
  paintBanner(waiting, [...delivered.values()], decide);
}

async function sweep(freshToo) {
  if (!busy) {
    busy = true;
    const due = unclaimed().filter((entry) => !entry.held && !entry.unconfirmed && (freshToo || !isFresh(entry)));
    // Tab by tab, since the server answers for each cell once.
    for (const entries of grouped(due, ({ record, tab }) => `${record.mark}/${tab}`)) await deliver(entries);
    busy = false;
  }
  paint();
}

// By then a draft's cells have claimed their own entries.
addEventListener("DOMContentLoaded", () => {
  sweep(true);
  addEventListener("signedin", paint);
  setInterval(sweep, EVERY, false);
});
