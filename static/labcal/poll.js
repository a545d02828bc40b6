import { backgroundHeaders } from "./headers.js";

const LONGEST_PAUSE = 10000;

// Asks an address for the state of some work until that is `done`. Each pause is `growth` times the last.
export async function poll(address, { show = () => {}, pause = 700, growth = 1 } = {}) {
  for (;;) {
    const state = await fetch(address, { redirect: "manual", headers: backgroundHeaders() }).then((r) => r.json()).catch(() => null);
    if (state?.done) return;
    if (state) show(state);
    await new Promise((resolve) => setTimeout(resolve, pause));
    pause = Math.min(pause * growth, LONGEST_PAUSE);
  }
}
