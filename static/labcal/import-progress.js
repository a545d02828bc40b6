// Shows how far the work on a large file has got, and then its outcome.
import { poll } from "./poll.js";

const box = document.querySelector("[data-importing]");

function show({ text, max, value }) {
  box.querySelector("label").textContent = text;
  Object.assign(box.querySelector("progress"), { max, value });
}

poll(box.dataset.importing, { show }).then(() => location.reload());
