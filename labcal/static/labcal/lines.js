// Adds a line to the form of a standard's certificate.
const total = document.querySelector("[name=lines-TOTAL_FORMS]");

document.getElementById("add-line").addEventListener("click", () => {
  const lines = document.getElementById("lines");
  const blank = document.getElementById("empty-line").innerHTML;
  lines.insertAdjacentHTML("beforeend", blank.replaceAll("__prefix__", total.value));
  total.value = Number(total.value) + 1;
  lines.lastElementChild.querySelector("select").focus();
});
