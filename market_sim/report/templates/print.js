// Print one member's statement, or all of them, each on a page with the terms.
const pages = document.getElementById("pages");

function pageOf(statement) {
  const page = document.createElement("section");
  const title = document.createElement("h2");
  title.textContent = document.querySelector("h1").textContent;
  const answer = document.createElement("p");
  answer.className = "answer";
  answer.textContent = statement.querySelector("summary").textContent;
  const terms = document.getElementById("terms").content;
  page.append(title, answer, statement.querySelector("div").cloneNode(true), terms.cloneNode(true));
  return page;
}

document.getElementById("statements")?.addEventListener("click", (event) => {
  if (!event.target.matches("button.print")) return;
  const own = event.target.closest("details");
  const statements = own ? [own] : [...document.querySelectorAll("#statements details")];
  pages.replaceChildren(...statements.map(pageOf));
  document.body.classList.add("statements");
  window.print();
});

window.addEventListener("afterprint", () => {
  document.body.classList.remove("statements");
  pages.replaceChildren();
});
