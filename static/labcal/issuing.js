// Shows the certificate as soon as a worker has made it.
import { backgroundHeaders } from "./headers.js";

const LONGEST_PAUSE = 10000;

async function follow(address, pause) {
  const state = await fetch(address, { redirect: "manual", headers: backgroundHeaders() }).then((r) => r.json()).catch(() => null);
  if (state?.done) location.reload();
  else setTimeout(follow, pause, address, Math.min(pause * 1.2, LONGEST_PAUSE));
}

follow(document.querySelector("[data-issuing]").dataset.issuing, 500);
