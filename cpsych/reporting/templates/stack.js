function label(table) {
  const headings = [...table.tHead.rows[0].cells].map((cell) => cell.textContent);
  for (const cell of table.querySelectorAll("td:not([data-heading])")) {
    cell.dataset.heading = headings[cell.cellIndex];
    cell.classList.toggle("lengthy", !("value" in cell.dataset) && cell.textContent.length > 24);
  }
}

// Without a script, or on a wide screen, a table that is too wide scrolls in its own box.
function stackWideTables() {
  const tables = [...document.querySelectorAll("table")];
  for (const table of tables) table.classList.remove("stacked");
  if (innerWidth > 720) return;
  for (const table of tables.filter((each) => each.offsetWidth > each.parentElement.clientWidth)) {
    label(table);
    table.classList.add("stacked");
  }
}

let stackedAt = innerWidth;
stackWideTables();
addEventListener("resize", () => {
  if (innerWidth !== stackedAt) stackWideTables(); // a phone's height changes as it scrolls
  stackedAt = innerWidth;
});
