// Text from files goes in as text only. Headings come as HTML, which the server has escaped.
const AT_A_TIME = 200;

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function written(number, digits) {
  const size = Math.abs(number);
  const text = size && (size < 1e-3 || size >= 1e5) ? number.toExponential(digits - 1) : `${+number.toPrecision(digits)}`;
  return text.replace(/\.?0*e\+?/, "e");
}

// With only the digits that the uncertainty allows, and no more than four.
function withError(value, error) {
  const size = Math.abs(value);
  if (!error) return [written(value, 4), ""];
  if (size && (size < 1e-3 || size >= 1e5)) {
    const power = Math.floor(Math.log10(size));
    return withError(value / 10 ** power, error / 10 ** power).map(text => text.includes("e") ? written(error, 1) : `${text}e${power}`);
  }
  const decimals = Math.max(0, Math.min(1 - Math.floor(Math.log10(error)), 3 - Math.floor(Math.log10(size))));
  return [value.toFixed(decimals), +error.toFixed(decimals) ? error.toFixed(decimals) : written(error, 1)];
}

function addCell(line, column, row) {
  const cell = add(line, "td", {className: column.kind}), content = column.cells[row];
  const note = column.notes?.[row] ?? "";
  cell.title = note;
  cell.dataset.value = column.value ?? "";
  cell.classList.toggle("blamed", Boolean(column.blamed?.includes(row)));
  if (typeof content !== "number") {
    cell.textContent = content ?? "—";
  } else if (!column.errors) {
    cell.textContent = written(content, 6);
  } else {
    const [value, error] = withError(content, column.errors[row]);
    cell.append((column.bounds[row] ?? "") + value);
    if (error) cell.append(" ", Object.assign(document.createElement("small"), {textContent: `±${error}`}));
  }
}

function sorted(data, {heading, sign}) {
  const rows = data.verdicts.map((_, row) => row), column = data.columns.find(one => one.heading === heading);
  if (!column) return rows;
  const cells = column.kind === "verdict" ? rows : column.cells, text = new Intl.Collator("en", {numeric: true});
  return rows.sort((first, second) => {
    const [a, b] = [cells[first], cells[second]];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "number" ? a - b : text.compare(a, b));
  });
}

export default function ({data: given, parentElement, setTriggerValue}) {
  const data = {...given, ...JSON.parse(given.contents)};
  const box = parentElement.querySelector(".devices") ?? add(parentElement, "div", {className: "devices"});
  box.style.maxHeight = `${data.height}px`;

  function addDevice(table, row) {
    const body = add(table, "tbody", {className: data.verdicts[row], tabIndex: 0}), line = add(body, "tr");
    for (const column of data.columns) addCell(line, column, row);
    const reasons = data.reasons[row], repeated = reasons === table.lastReasons;
    table.lastReasons = reasons;
    if (reasons) {
      const cell = add(add(body, "tr", {className: "reasons"}), "td", {colSpan: data.columns.length});
      add(cell, "div", {textContent: repeated ? "As above." : reasons, title: reasons});
    }
    if (!data.clickable) return;
    const open = event => setTriggerValue("opened", [row, event.target.closest("td")?.dataset.value ?? ""]);
    body.onclick = event => getSelection().isCollapsed && open(event);
    body.onkeydown = event => event.key === "Enter" && open(event);
  }

  function draw() {
    const order = box.order ?? {}, waiting = sorted(data, order), table = document.createElement("table");
    const head = add(add(table, "thead"), "tr");
    for (const {heading, unit, about, kind} of data.columns) {
      const cell = add(head, "th", {innerHTML: heading, title: about ?? "", className: kind, tabIndex: 0});
      add(cell, "small", {textContent: unit ?? ""});
      if (order.heading === heading) cell.ariaSort = order.sign > 0 ? "ascending" : "descending";
      cell.onclick = () => {
        box.order = {heading, sign: order.heading === heading ? -order.sign : 1};
        draw();
      };
      cell.onkeydown = event => event.key === "Enter" && cell.click();
    }
    const addMore = () => waiting.splice(0, AT_A_TIME).forEach(row => addDevice(table, row));
    box.onscroll = () => box.scrollHeight - box.scrollTop < 3 * box.clientHeight && addMore();
    addMore();
    box.replaceChildren(table);
  }

  draw();
}
