// Draws the page's charts and makes its tables sortable. `clsc.draw` and `clsc.enhance` serve other scripts.
"use strict";
const clsc = (() => {
  const theme = JSON.parse(document.getElementById("chart-theme").textContent);
  const collator = new Intl.Collator(undefined, { numeric: true });

  function element(tag, properties = {}, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  // A browser does not wait for a chart to redraw before it prints. With a view box the drawing scales instead.
  function fitToPaper(chart) {
    const drawings = chart.querySelectorAll("svg.main-svg");
    const [width, height] = ["width", "height"].map((side) => drawings[0].getAttribute(side));
    drawings.forEach((drawing) => drawing.setAttribute("viewBox", `0 0 ${width} ${height}`));
    chart.style.setProperty("--shape", `${width} / ${height}`);
    chart.style.setProperty("--drawn", `${width}px`);
  }

  const resized = new ResizeObserver((entries) => {
    if (matchMedia("print").matches) return;
    for (const { target } of entries) {
      const drawn = parseFloat(target.style.getPropertyValue("--drawn"));
      if (target.isConnected && target.clientWidth && Math.abs(target.clientWidth - drawn) > 1) Plotly.Plots.resize(target);
    }
  });

  async function draw(chart, figure) {
    const layout = { template: { layout: theme.layout }, autosize: true, ...figure.layout };
    const config = { displayModeBar: false, displaylogo: false, showSendToCloud: false, showTips: false, ...figure.config };
    await Plotly.newPlot(chart, figure.data, layout, config);
    if (!chart.isConnected) return;
    fitToPaper(chart);
    chart.on("plotly_afterplot", () => fitToPaper(chart));
    resized.observe(chart);
    chart.dispatchEvent(new CustomEvent("drawn", { bubbles: true }));
  }

  function erase(chart) {
    resized.unobserve(chart);
    Plotly.purge(chart);
  }

  function sortRows(body, column, numeric, direction) {
    const key = (row) => (numeric ? parseFloat(row.cells[column].dataset.value) : row.cells[column].textContent);
    const missing = (value) => numeric && Number.isNaN(value);
    const keyed = Array.from(body.rows, (row) => [key(row), row]);
    keyed.sort(([a], [b]) => missing(a) - missing(b) || direction * (numeric ? a - b : collator.compare(a, b)) || 0);
    body.append(...keyed.map(([, row]) => row));
  }

  function enhance(holder) {
    const body = holder.querySelector("tbody");
    const count = body.rows.length;
    const fold = Number(holder.dataset.fold) || count;
    let folded = count > fold + 3;
    const refold = () => Array.from(body.rows).forEach((row, position) => (row.hidden = folded && position >= fold));
    holder.classList.toggle("short", folded || count <= 20);

    if (folded) {
      const all = count.toLocaleString("en");
      const button = element("button", { className: "more", type: "button" }, `Show all ${all} rows`);
      const note = element("p", { className: "note print-only" }, `The first ${fold} of ${all} rows.`);
      button.onclick = () => {
        folded = !folded;
        button.textContent = folded ? `Show all ${all} rows` : `Show the first ${fold} rows`;
        note.hidden = !folded;
        holder.classList.toggle("short", folded);
        refold();
      };
      holder.querySelector(".scroll").after(button, note);
      refold();
    }

    const heads = count > 1 ? holder.querySelectorAll("thead th") : [];
    heads.forEach((head, column) => {
      const numeric = head.classList.contains("n");
      const button = element("button", { type: "button" });
      button.append(...[...head.childNodes].filter((node) => node.nodeType === Node.TEXT_NODE || node.matches(".unit")));
      head.prepend(button);
      head.onclick = () => {
        const before = head.getAttribute("aria-sort");
        const descending = before ? before === "ascending" : numeric;
        heads.forEach((other) => other.removeAttribute("aria-sort"));
        head.setAttribute("aria-sort", descending ? "descending" : "ascending");
        sortRows(body, column, numeric, descending ? -1 : 1);
        refold();
      };
    });
  }

  // On a phone a Sankey diagram runs down the page, so that all of it is in view.
  function standUpright(chart, figure) {
    Object.assign(figure.data[0], { orientation: "v", textfont: { size: 11, shadow: "none" } });
    // Plotly centres each label on its bar. Blank lines push it below.
    const label = figure.data[0].node.label.map((text) => "\u00a0<br>".repeat(text.split("<br>").length + 1) + text);
    Object.assign(figure.data[0].node, { label, pad: 50, thickness: 8 });
    figure.layout.margin = { l: 4, r: 24, t: 4, b: 56 };
    chart.style.setProperty("--width", "0px");
    chart.style.setProperty("--height", `${figure.upright}px`);
  }

  // One chart at a time, so that the page can be read and scrolled while the rest are drawn.
  async function drawAll() {
    for (const source of document.querySelectorAll("script[data-chart]")) {
      await new Promise((resume) => setTimeout(resume));
      const [chart, figure] = [document.getElementById(source.dataset.chart), JSON.parse(source.textContent)];
      if (figure.upright && chart.parentNode.clientWidth < Math.min(figure.width, 600)) standUpright(chart, figure);
      await draw(chart, figure).catch(console.error);
    }
    document.body.dataset.ready = "true";
  }

  document.querySelectorAll(".table").forEach(enhance);
  addEventListener("DOMContentLoaded", drawAll);
  return { theme, element, draw, erase, enhance };
})();
