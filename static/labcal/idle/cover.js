// Hides the page and asks its user to sign in again. The page stays beneath, with all that it holds.
import { backgroundHeaders } from "../headers.js";
import { dropKept, keepTyping } from "./drafts.js";

let shown = null;
let title, focused, isKept;

export const isCovered = () => shown !== null;

async function send(form) {
  try {
    const body = new FormData(form);
    return await (await fetch(form.action, { method: "POST", headers: backgroundHeaders(), body })).json();
  } catch {
    return { owed: "password", error: form.dataset.offline };
  }
}

function askFor(form, owed) {
  for (const step of form.querySelectorAll("fieldset")) step.hidden = step.disabled = step.dataset.step !== owed;
  form.querySelector("fieldset:enabled input").focus();
}

async function signIn(form, ask) {
  const button = form.querySelector("button");
  button.disabled = true;
  const { owed, error } = await send(form);
  form.reset();
  if (!owed) await ask();
  button.disabled = false;
  Object.assign(form.querySelector("[role=alert]"), { textContent: error, hidden: !error });
  askFor(form, owed || "password");
}

function draw(ask) {
  [title, focused, isKept] = [document.title, document.activeElement, keepTyping()];
  for (const secret of document.querySelectorAll("[type=password]")) secret.value = "";
  shown = document.getElementById("cover-template").content.firstElementChild.cloneNode(true);
  document.body.append(shown);
  document.body.classList.add("covered");
  document.title = shown.querySelector("h1").textContent;
  const form = shown.querySelector("form");
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    signIn(form, ask);
  });
}

// `carryOn` is given while the server does not answer.
export function cover({ ask, carryOn }) {
  if (!shown) draw(ask);
  const [form, offline] = [shown.querySelector("form"), shown.querySelector("#cover-offline")];
  const wasHidden = form.hidden;
  [form.hidden, offline.hidden] = [Boolean(carryOn), !carryOn];
  offline.querySelector("button").onclick = carryOn;
  if (wasHidden && !carryOn) askFor(form, "password");
}

export function uncover() {
  if (!shown) return;
  shown.remove();
  shown = null;
  document.body.classList.remove("covered");
  document.title = title;
  focused?.focus({ preventScroll: true });
  dropKept();
}

// A page's own warning about unsaved typing would only puzzle the next user.
addEventListener("beforeunload", (event) => shown && isKept && event.stopImmediatePropagation(), { capture: true });
