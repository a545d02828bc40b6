// The line numbers beside the text.
const text = document.getElementById("text");
const gutter = document.getElementById("numbers");
const height = parseFloat(getComputedStyle(text).lineHeight);
let count = 0;

function number() {
  const lines = text.value.split("\n").length;
  if (lines !== count) gutter.firstElementChild.textContent = Array.from({ length: lines }, (_, n) => n + 1).join("\n");
  count = lines;
  follow();
}

function follow() {
  gutter.scrollTop = text.scrollTop;
}

export function mark(lines) {
  const marks = [...new Set(lines)].map((line) => {
    const each = document.createElement("mark");
    each.style.top = `${(line - 1) * height}px`;
    return each;
  });
  gutter.replaceChildren(gutter.firstElementChild, ...marks);
  follow();
}

export function jump(line) {
  const lines = text.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
  text.focus();
  text.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0), "backward");
  text.scrollTo(0, (line - 1) * height - text.clientHeight / 3);
}

text.addEventListener("input", number);
text.addEventListener("scroll", follow);
number();
