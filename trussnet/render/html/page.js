"use strict";
// The script of a report's page: it sorts and searches the tables, draws the figure with plotly.js, and lets a row and
// its point or member select each other. `views` holds the panels of each picture, as Panel.data in traces.py makes
// them. A "sheet" is the section of one table. A "side" is "" for the first panel and "2" for the second.
const views = JSON.parse(document.getElementById("data").textContent);
const sheets = [...document.querySelectorAll(".sheet")];
const plots = [...document.querySelectorAll(".plot")];
const HIGHLIGHT = "#e0119d";
const natural = new Intl.Collator("en", { numeric: true });
let view = 0;
let chosen = null; // { item, row }; the items of a second panel end in "2"

// Tables

// Sort a table by the column of this heading, or reverse the order. Empty cells go last.
function sort(sheet, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const body = sheet.querySelector("tbody");
  const words = heading.classList.contains("w");
  const keyed = [...body.rows].map((row) => {
    const text = row.cells[heading.cellIndex].textContent;
    const key = words ? text : parseFloat(text.replaceAll(",", ""));
    return { row, key, empty: words ? !text : Number.isNaN(key) };
  });
  keyed.sort((a, b) => a.empty - b.empty || sign * (words ? natural.compare(a.key, b.key) : a.key - b.key) || 0);
  body.replaceChildren(...keyed.map((one) => one.row));
}

// Show only the rows that hold every word of the search field.
function search(sheet) {
  const words = sheet.querySelector("input").value.toLowerCase().split(/\s+/).filter(Boolean);
  const rows = [...sheet.querySelector("tbody").rows];
  for (const row of rows) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every((word) => text.includes(word));
  }
  const found = rows.filter((row) => !row.hidden).length;
  sheet.querySelector("output").textContent = words.length ? `${found} of ${rows.length} rows match` : "";
}

// A row's cells as texts "heading: value".
function describeRow(row) {
  const headings = row.closest("table").tHead.rows[0].cells;
  return [...row.cells]
    .filter((cell) => cell.textContent && cell.textContent !== "-")
    .map((cell) => `${headings[cell.cellIndex].textContent}: ${cell.textContent}`);
}

// The table rows of each point or member, by keys such as "member 12".
const rowsOf = new Map();
for (const sheet of sheets) {
  for (const heading of sheet.querySelectorAll("th")) heading.addEventListener("click", () => sort(sheet, heading));
  sheet.querySelector("input")?.addEventListener("input", () => search(sheet));
  for (const row of sheet.querySelectorAll("tr[data-row]")) {
    const key = `${sheet.dataset.item} ${row.dataset.row}`;
    rowsOf.set(key, [...(rowsOf.get(key) ?? []), row]);
    row.addEventListener("click", () => choose(sheet.dataset.item, row.dataset.row, false));
    row.addEventListener("keydown", (event) => event.key === "Enter" && row.click());
  }
}

// The choice, shared by figure and tables

// Select a point or member in the tables and in the figure. `reveal` scrolls its rows into view.
function choose(item, row, reveal) {
  if (reveal && chosen?.item === item && chosen.row === row) return; // in space, a redraw repeats the click
  chosen = { item, row };
  for (const old of document.querySelectorAll("tr.selected")) old.classList.remove("selected");
  const rows = rowsOf.get(`${item} ${row}`);
  for (const one of rows) {
    one.classList.add("selected");
    const sheet = one.closest(".sheet");
    if (one.hidden) {
      sheet.querySelector("input").value = "";
      search(sheet);
    }
    const box = sheet.querySelector(".scroll");
    if (reveal) box.scrollTop = one.offsetTop - box.clientHeight / 2;
  }
  if (!views.length) return;
  document.getElementById("chosen").textContent = describeRow(rows[0]).join(" · ");
  if (document.body.classList.contains("interactive")) setTimeout(highlight);
}

// Places as plotly's columns x, y and z. A null place is a gap in a line.
function columns(places, solid) {
  const names = solid ? ["x", "y", "z"] : ["x", "y"];
  return Object.fromEntries(names.map((name, axis) => [name, places.map((place) => place?.[axis] ?? null)]));
}

// The coordinates of the selected point or member, if it is in this panel.
function selectionPath(panel, side) {
  const item = ["point", "member"].find((name) => chosen?.item === name + side);
  const paths = (item && panel[item][chosen.row]) || [];
  return columns(paths.flatMap((path) => [...path, null]), panel.solid);
}

// Move each panel's last trace, which marks the selection.
function highlight() {
  plots.forEach((plot, number) => {
    const update = Object.entries(selectionPath(views[view][number], number ? "2" : ""));
    const places = Object.fromEntries(update.map(([name, values]) => [name, [values]]));
    // plotly.js notes the camera as the button is released, and a redraw would undo the rest of a quick turn.
    if (views[view][number].solid) plot.querySelector("canvas")?.dispatchEvent(new MouseEvent("mouseup"));
    Plotly.restyle(plot, places, plot.data.length - 1);
  });
}

// Figure

function escapeHtml(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// plotly.js picks markers and not lines, so unseen markers lie along each member and on each point.
function handles(panel, side) {
  const places = [], keys = [], texts = [];
  const shares = Object.keys(panel.member).length > 500 ? [0.5] : [0.2, 0.35, 0.5, 0.65, 0.8];
  for (const item of ["member", "point"]) {
    for (const [row, paths] of Object.entries(panel[item])) {
      const text = describeRow(rowsOf.get(`${item}${side} ${row}`)[0]).map(escapeHtml).join("<br>");
      for (const [start, end] of paths) {
        for (const share of end ? shares : [0]) {
          places.push(end ? start.map((value, axis) => value + share * (end[axis] - value)) : start);
          keys.push(`${item}${side} ${row}`);
          texts.push(text);
        }
      }
    }
  }
  const marker = { size: panel.solid ? 4 : 9, color: "#787878", opacity: 0.01 };
  return { ...columns(places, panel.solid), mode: "markers", marker, customdata: keys, hovertext: texts, hoverinfo: "text" };
}

// Draw the chosen picture: each panel's own traces, then its handles, then the mark of the selection.
function draw() {
  return Promise.all(plots.map((plot, number) => {
    const panel = views[view][number], side = number ? "2" : "";
    plot.parentNode.querySelector("b").textContent = panel.title;
    plot.parentNode.querySelector("span").textContent = panel.caption;
    const common = { type: panel.solid ? "scatter3d" : "scatter", showlegend: false };
    const mark = {
      ...selectionPath(panel, side), mode: "lines+markers", hoverinfo: "skip",
      line: { color: HIGHLIGHT, width: panel.solid ? 9 : 5 },
      marker: { color: HIGHLIGHT, size: panel.solid ? 6 : 12 },
    };
    const layout = {
      ...structuredClone(panel.layout), uirevision: "kept", hovermode: "closest", showlegend: true,
      margin: panel.solid ? { l: 0, r: 0, t: 0, b: 0 } : { l: 80, r: 20, t: 34, b: 50 },
      font: { family: "system-ui, sans-serif", size: 11, color: "#52606d" },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      hoverlabel: { bgcolor: "white", bordercolor: "#c3cad2", align: "left", font: { color: "#1f2933" } },
    };
    const buttons = panel.solid ? ["zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d"] : ["zoom2d", "pan2d", "resetScale2d"];
    const settings = { responsive: true, scrollZoom: true, displaylogo: false, modeBarButtons: [[...buttons, "toImage"]] };
    return Plotly.react(plot, [...panel.traces, { ...common, ...handles(panel, side) }, { ...common, ...mark }], layout, settings);
  }));
}

async function start() {
  // Without WebGL a spatial figure cannot turn, and the still picture stays.
  if (!views.length || (views[0].some((panel) => panel.solid) && !document.createElement("canvas").getContext("webgl"))) return;
  document.getElementById("live").hidden = false;
  document.body.classList.add("interactive");
  await draw();
  for (const plot of plots) {
    plot.on("plotly_click", (event) => {
      const key = event.points[0]?.customdata;
      if (key) choose(...key.split(" "), true);
    });
  }
  document.getElementById("view")?.addEventListener("change", (event) => {
    view = event.target.selectedIndex;
    draw();
  });
}

start().then(() => document.body.classList.add("ready"));
