// Shows what the server makes of the text, shortly after typing stops. It saves nothing.
import { ask } from "./request.js";
import { jump, mark } from "./line-numbers.js";

const PAUSE = 600;
const [desk, text, preview, faults, example, paper, pdf] = [
  "desk", "text", "preview", "preview-faults", "preview-example", "paper", "pdf",
].map((id) => document.getElementById(id));
const asked = () => ({ text: text.value, example: example.value });
let timer, isAsking, isOwed, lastPaper;

function showPaper() {
  if (!lastPaper) return;
  const frame = paper.contentDocument;
  if (!frame.querySelector("link")) {
    const link = Object.assign(frame.createElement("link"), { rel: "stylesheet", href: new URL(paper.dataset.style, location) });
    frame.head.append(link);
    // The content security policy refuses a style element. The layer lets the link's rules win.
    const sheet = new paper.contentWindow.CSSStyleSheet();
    sheet.replaceSync(`@layer paper { ${lastPaper.css} }`);
    frame.adoptedStyleSheets = [sheet];
  }
  // The body alone is replaced, which keeps the place that the reader has scrolled to.
  frame.body = frame.adoptNode(new DOMParser().parseFromString(lastPaper.html, "text/html").body);
  for (const element of frame.querySelectorAll("[data-style]")) element.style.cssText = element.dataset.style;
}

function show(answer) {
  preview.classList.toggle("outdated", !answer.paper);
  mark(answer.lines ?? []);
  if (answer.error) {
    faults.replaceChildren(Object.assign(document.createElement("div"), { className: "alert alert-danger", textContent: answer.error }));
    return;
  }
  for (const [name, html] of Object.entries(answer.parts)) document.getElementById(`preview-${name}`).innerHTML = html;
  if (!answer.paper) return;
  for (const cell of preview.querySelectorAll("[data-figure]")) cell.textContent = answer.figures[cell.dataset.figure] ?? "";
  document.dispatchEvent(new Event("shown"));
  lastPaper = answer.paper;
  showPaper();
}

// One request at a time. An answer about a text that has changed since would name wrong lines.
async function refresh() {
  isOwed = isAsking;
  if (isAsking) return;
  isAsking = true;
  const sent = asked();
  const answer = await ask(desk.dataset.preview, sent);
  isAsking = false;
  if (sent.text === text.value && sent.example === example.value) {
    preview.ariaBusy = "false";
    show(answer);
  }
  if (isOwed) refresh();
}

function refreshAfter(pause) {
  preview.ariaBusy = "true";
  clearTimeout(timer);
  timer = setTimeout(refresh, pause);
}

async function downloadPdf() {
  pdf.disabled = true;
  const { file, error } = await ask(desk.dataset.pdf, asked());
  pdf.disabled = false;
  document.getElementById("pdf-fault").textContent = error ?? "";
  if (!file) return;
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: `${paper.title}.pdf` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

text.addEventListener("input", () => refreshAfter(PAUSE));
example.addEventListener("change", () => refreshAfter(0));
paper.addEventListener("load", showPaper);
pdf.addEventListener("click", downloadPdf);
faults.addEventListener("click", ({ target }) => target.dataset.line && jump(Number(target.dataset.line)));
refresh();
