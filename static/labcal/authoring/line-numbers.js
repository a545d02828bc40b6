// The line numbers. They belong to an unseen copy of the text behind it, which wraps as it does.
const text = document.getElementById("text");
const copy = document.getElementById("numbers");
let shown = [];

function number() {
  const lines = text.value.split("\n");
  const most = Math.min(lines.length, shown.length);
  let [head, tail] = [0, 0];
  while (head < most && lines[head] === shown[head]) head++;
  while (head + tail < most && lines[lines.length - 1 - tail] === shown[shown.length - 1 - tail]) tail++;
  const changed = new Range();
  changed.setStart(copy, head);
  changed.setEnd(copy, shown.length - tail);
  changed.deleteContents();
  const fresh = new DocumentFragment();
  for (const line of lines.slice(head, lines.length - tail)) fresh.appendChild(document.createElement("div")).textContent = line;
  changed.insertNode(fresh);
  shown = lines;
  follow();
}

function follow() {
  copy.scrollTop = text.scrollTop;
}

export function mark(lines) {
  for (const line of copy.querySelectorAll(".faulty")) line.className = "";
  for (const line of lines) copy.children[line - 1]?.classList.add("faulty");
}

export function jump(line) {
  const index = Math.min(line, shown.length) - 1;
  const start = shown.slice(0, index).reduce((sum, each) => sum + each.length + 1, 0);
  text.focus();
  text.setSelectionRange(start, start + shown[index].length);
  text.scrollTop = copy.children[index].offsetTop - text.clientHeight / 3;
}

text.addEventListener("input", number);
text.addEventListener("scroll", follow);
new ResizeObserver(follow).observe(text);
number();
