const alphabet = new Intl.Collator("en", { numeric: true });

function compare(a, b, direction) {
  const isEmpty = (cell) => cell.textContent === "";
  if (isEmpty(a) || isEmpty(b)) return isEmpty(a) - isEmpty(b); // last in either direction
  const number = (cell) => Number(cell.dataset.value.replace("inf", "Infinity"));
  return direction * ("value" in a.dataset ? number(a) - number(b) : alphabet.compare(a.textContent, b.textContent));
}

for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const column = heading.cellIndex;
    body.append(...[...body.rows].sort((a, b) => compare(a.cells[column], b.cells[column], direction)));
  });
}
