// Sort a table by the clicked column. Unknown values go last in both directions.
const names = new Intl.Collator(undefined, { numeric: true });
for (const button of document.querySelectorAll("th button")) {
  const heading = button.parentElement;
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const order = (a, b) => {
      if (heading.classList.contains("name")) return sign * names.compare(a.textContent, b.textContent);
      const [x, y] = [a.dataset.number, b.dataset.number];
      return (x === undefined) - (y === undefined) || sign * (x - y) || 0;
    };
    const column = heading.cellIndex;
    body.append(...[...body.rows].sort((a, b) => order(a.cells[column], b.cells[column])));
  });
}
