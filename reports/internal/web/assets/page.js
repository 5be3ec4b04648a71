// Tabs, sorting and charts. Without this script the page still shows all of its text and tables.

function addTabs(section) {
  const panels = [...section.querySelectorAll(".panel")].filter(panel => panel.querySelector(".tab-name"));
  if (panels.length === 0) return;
  const buttons = panels.map(panel => html("button", {}, panel.querySelector(".tab-name").textContent));
  const choose = chosen => panels.forEach((panel, i) => {
    panel.classList.toggle("behind", i !== chosen);
    buttons[i].setAttribute("aria-pressed", i === chosen);
  });
  buttons.forEach((button, i) => { button.onclick = () => choose(i); });
  panels[0].before(html("div", {class: "tabs"}, ...buttons));
  section.classList.add("tabbed");
  choose(Math.max(0, panels.findIndex(panel => panel.classList.contains("first"))));
}

// compareCells orders two cells of a column. Numeric cells without a number go last in either direction.
function compareCells(a, b, direction) {
  if (!a.classList.contains("number")) return direction * a.textContent.localeCompare(b.textContent, "en", {numeric: true});
  const [x, y] = [a, b].map(cell => parseFloat(cell.dataset.order));
  return isNaN(x) || isNaN(y) ? isNaN(x) - isNaN(y) : direction * (x - y);
}

function addSorting(table) {
  const headings = [...table.tHead.rows[0].cells], body = table.tBodies[0];
  headings.forEach((heading, column) => {
    const button = html("button", {title: "Sort"}, heading.textContent);
    heading.replaceChildren(button);
    button.onclick = () => {
      const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach(other => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      for (const row of [...body.rows].sort((a, b) => compareCells(a.cells[column], b.cells[column], direction))) body.append(row);
    };
  });
}

document.querySelectorAll("section").forEach(addTabs);
document.querySelectorAll("table").forEach(addSorting);
document.querySelector(".hint").hidden = false;
const plots = [...document.querySelectorAll(".chart")].map(figure => new Plot(figure));
addEventListener("beforeprint", () => plots.forEach(plot => plot.fit(true)));
addEventListener("afterprint", () => plots.forEach(plot => plot.fit(false)));
