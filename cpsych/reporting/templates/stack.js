function stack(table) {
  const headings = [...table.tHead.rows[0].cells].map((cell) => cell.textContent);
  const cells = [...table.querySelectorAll("td")];
  for (const cell of cells) {
    cell.dataset.heading = headings[cell.cellIndex];
    cell.classList.toggle("lengthy", !("value" in cell.dataset) && cell.textContent.length > 24);
  }
  table.classList.add("stacked");
  // A word that is wider than its column also gets a whole line. Measuring all first takes only one layout.
  const overflowing = cells.filter((cell) => cell.scrollWidth > cell.clientWidth);
  for (const cell of overflowing) cell.classList.add("lengthy");
}

// Without a script, or on a wide screen, a table that is too wide scrolls in its own box.
function stackWideTables() {
  const tables = [...document.querySelectorAll("table")];
  for (const table of tables) table.classList.remove("stacked");
  if (innerWidth > 720) return;
  for (const table of tables.filter((each) => each.offsetWidth > each.parentElement.clientWidth)) stack(table);
}

let stackedAt = innerWidth;
stackWideTables();
addEventListener("resize", () => {
  if (innerWidth !== stackedAt) stackWideTables(); // a phone's height changes as it scrolls
  stackedAt = innerWidth;
});
