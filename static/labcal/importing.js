// Shows how far the work on a large file has got, and then its outcome.
import { backgroundHeaders } from "./headers.js";

const PAUSE = 700;
const box = document.querySelector("[data-importing]");

async function follow() {
  const state = await fetch(box.dataset.importing, { redirect: "manual", headers: backgroundHeaders() }).then((r) => r.json()).catch(() => null);
  if (state?.done) return location.reload();
  if (state) {
    box.querySelector("label").textContent = state.text;
    Object.assign(box.querySelector("progress"), { max: state.max, value: state.value });
  }
  setTimeout(follow, PAUSE);
}

follow();
