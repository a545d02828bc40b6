// Shows the certificate as soon as a worker has made it.
import { poll } from "./poll.js";

poll(document.querySelector("[data-issuing]").dataset.issuing, { pause: 500, growth: 1.2 }).then(() => location.reload());
