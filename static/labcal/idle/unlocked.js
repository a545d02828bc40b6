// Remembers that a covered page was opened with no password, until its owner has signed in again.
// Meanwhile anyone may be at the keys, in any tab of this browser.
import { csrfToken } from "../headers.js";

const NAME = `labcal/unlocked/${document.getElementById("idle").dataset.owner}`;
// For a browser whose storage is full or switched off.
let remembered = null;

// Every sign-in renews the token, so its beginning tells one from the next.
const signIn = () => csrfToken().slice(0, 8);

function unlockedIn() {
  try {
    return remembered ?? localStorage.getItem(NAME);
  } catch {
    return null;
  }
}

export const isUnlocked = () => unlockedIn() !== null;

export function unlock() {
  try {
    localStorage.setItem(NAME, signIn());
  } catch {
    remembered = signIn();
  }
}

// Call it when the server has just said that the page's owner is signed in.
export function noteOwner() {
  if (!isUnlocked() || unlockedIn() === signIn()) return;
  if (remembered === null) localStorage.removeItem(NAME);
  remembered = null;
}
