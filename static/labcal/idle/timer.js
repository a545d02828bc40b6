// Tells the server that the user is still there, and covers the page once the session has ended.
import { backgroundHeaders, csrfToken } from "../headers.js";
import { timeout } from "../timeout.js";
import { cover, isCovered, uncover } from "./cover.js";
import { isUnlocked, noteOwner, unlock } from "./unlocked.js";

const page = document.getElementById("idle").dataset;
const [limit, beat] = [page.limit * 1000, page.beat * 1000];
const TIMEOUT = 4000;
const WHILE_COVERED = 5000;
const SIGNED_OUT = "labcal/signed-out";

// By Date.now(), which goes on while a laptop sleeps.
let [askedAt, usedAt, toldAt] = Array(3).fill(Date.now());
let deadline = Date.now() + page.left * 1000;
let asking = Promise.resolve();
let isAsking = false;

async function state(isNews) {
  try {
    const headers = isNews ? {} : backgroundHeaders();
    const answer = await (await fetch(page.address, { headers, signal: timeout(TIMEOUT) })).json();
    return "owner" in answer ? answer : null;
  } catch {
    return null;
  }
}

const signOut = () => fetch(page.logout, { method: "POST", redirect: "manual", headers: backgroundHeaders(), signal: timeout(TIMEOUT) }).catch(() => null);

function carryOn() {
  unlock();
  usedAt = Date.now();
  deadline = usedAt + limit;
  uncover();
}

async function exchange() {
  isAsking = true;
  const isNews = !isUnlocked() && usedAt > toldAt && Date.now() - usedAt < 2 * beat;
  askedAt = Date.now();
  const answer = await state(isNews);
  isAsking = false;
  if (!answer) {
    // Work goes on without the server, so only idleness covers the page, and no password can lift that.
    deadline = usedAt + limit;
    if (isCovered() ? isUnlocked() : Date.now() >= deadline) cover({ ask, carryOn });
    return;
  }
  if (isNews) toldAt = askedAt;
  if (answer.owner !== page.owner) return cover({ ask });
  noteOwner();
  if (isUnlocked()) {
    // The session has outlasted the cover, and is not for whoever lifted that.
    cover({ ask });
    return signOut();
  }
  deadline = Date.now() + answer.left * 1000;
  for (const input of document.querySelectorAll("[name=csrfmiddlewaretoken]")) input.value = csrfToken();
  if (isCovered()) usedAt = toldAt = Date.now();
  uncover();
  dispatchEvent(new Event("signedin"));
}

// One at a time, so that an old answer cannot cover a page that has just been signed in to.
const ask = () => (asking = asking.then(exchange));

function tick() {
  const since = Date.now() - askedAt;
  const isDue = isCovered() || isUnlocked() ? since >= WHILE_COVERED : since >= beat || Date.now() >= deadline;
  if (isDue && !isAsking) ask();
}

function used({ isTrusted, type }) {
  if (!isTrusted || isCovered()) return;
  // The key that wakes a computer does not undo the time for which it slept.
  if (Date.now() < deadline) usedAt = Date.now();
  // The cover may be seconds late then, while the server is asked in vain.
  else if (["input", "paste"].includes(type)) unlock();
  // The first key after a long pause cannot wait for the next beat.
  if (deadline - Date.now() < 2 * beat && Date.now() - askedAt > 1000 && !isAsking) ask();
}

for (const kind of ["keydown", "pointerdown", "wheel", "input", "paste"]) addEventListener(kind, used, { capture: true, passive: true });
setInterval(tick, 1000);
document.addEventListener("visibilitychange", () => document.hidden || ask());

if (isUnlocked()) ask();

// Until the owner has signed in, no form goes out in their name. Its typing stays in it.
addEventListener("submit", (event) => {
  if (!isUnlocked() || !event.target.matches("main form[method=post]")) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  ask();
}, { capture: true });

// Signing out in one tab covers the others.
addEventListener("storage", ({ key }) => key === SIGNED_OUT && setTimeout(ask, 500));
addEventListener("submit", (event) => {
  if (event.defaultPrevented || event.target.getAttribute("action") !== page.logout) return;
  addEventListener("pagehide", () => {
    try {
      localStorage.setItem(SIGNED_OUT, Date.now());
      localStorage.removeItem(SIGNED_OUT);
    } catch {
      // They find out at their next beat.
    }
  });
});
