// The page of a time average: offers to click, progress, and a guard on what is not saved.
import { warnOnLeaving } from "./leave-warning.js";
import { poll } from "./poll.js";

const form = document.getElementById("entries");
let unsaved = false;

form?.addEventListener("input", () => (unsaved = true));
form?.addEventListener("submit", () => (unsaved = false));
warnOnLeaving(() => unsaved);

for (const offer of document.querySelectorAll(".offer")) {
  offer.addEventListener("click", () => {
    document.getElementById(offer.dataset.for).value = offer.textContent;
    form.requestSubmit();
  });
}

async function follow(bar) {
  await poll(bar.dataset.address, { show: (state) => (bar.value = state.progress) });
  if (unsaved) bar.parentElement.textContent = bar.dataset.done;
  else if (location.pathname === bar.dataset.page) location.reload();
  else location.assign(bar.dataset.page);
}

const bar = document.getElementById("reading");
if (bar) follow(bar);
