// The site picker: one site's plan over time, against its limits. Its data comes from report/explorer.py.
"use strict";
(async () => {
  const byId = (id) => document.getElementById(id);
  if (!byId("explorer-data")) return;
  const { element, theme } = clsc;
  const plan = JSON.parse(byId("explorer-data").textContent);
  const packed = Uint8Array.from(atob(plan.tables), (letter) => letter.charCodeAt(0));
  const tables = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  const [sitePicker, productPicker, splitPicker] = ["site", "product", "split"].map((name) => byId(`${name}-picker`));

  const ALL = -1;
  const MOST_SERIES = 7;
  const micros = plan.micro.length;
  const periods = plan.macro.flatMap((macro) =>
    plan.micro.map((micro) => (micros === 1 ? macro : plan.macro.length === 1 ? micro : `${macro} / ${micro}`)),
  );

  const asText = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
  const shorten = (text) => (text.length > 28 ? `${text.slice(0, 27)}…` : text);
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const number = (value) =>
    value.toLocaleString("en", Math.abs(value) < 1000 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 });

  function rowsOf(name, column, site) {
    const columns = Object.entries(tables[name]);
    const found = [];
    tables[name][column].forEach((value, at) => {
      if (value === site) found.push(Object.fromEntries(columns.map(([key, values]) => [key, values[at]])));
    });
    return found;
  }

  function groupBy(rows, keyOf) {
    const groups = new Map();
    for (const row of rows) (groups.get(keyOf(row)) ?? groups.set(keyOf(row), []).get(keyOf(row))).push(row);
    return groups;
  }

  function overTime(rows, labels, value, time = "time") {
    const totals = labels.map(() => null);
    for (const row of rows) totals[row[time]] += row[value];
    return totals;
  }

  // The largest series by name, and the rest as one.
  function stack(rows, nameOf, value = "quantity", time = "time") {
    const series = Array.from(groupBy(rows, nameOf), ([name, some]) => ({ name, values: overTime(some, periods, value, time) }));
    if (series.length <= MOST_SERIES) return series;
    series.sort((a, b) => sum(b.values) - sum(a.values));
    const rest = series.splice(MOST_SERIES - 1);
    return [...series, { name: `${rest.length} others`, style: 6, values: periods.map((_, t) => sum(rest.map((each) => each.values[t]))) }];
  }

  // A line for each limit. Limits on single products are added up, where their sum is a limit on the bars shown.
  function limitLines(limits, product, series) {
    const lines = [];
    for (const [kind, all] of groupBy(limits, (row) => row.kind)) {
      const { name, sense } = plan.limits[kind];
      const perProduct = all[0].product !== ALL;
      const rows = all.filter((row) => !perProduct || product === ALL || row.product === product);
      if (!rows.length) continue;
      const products = new Set(rows.map((row) => row.product));
      const values = overTime(rows, periods, "limit");
      const used = overTime(rows, periods, "value");
      const slack = new Set(rows.filter((row) => !row.binding).map((row) => row.time));
      const reached = values.map((value, t) => value !== null && !slack.has(t));
      const unlike = used.some((value, t) => value !== null && Math.abs(value - sum(series.map((each) => each.values[t]))) > 1e-4 * value + 1e-9);
      const only = perProduct && products.size === 1 ? plan.products[rows[0].product] : null;
      const scope = perProduct ? (products.size > 1 ? ", summed" : unlike ? `, ${only}` : "") : product === ALL ? "" : ", all products";
      lines.push({ name: name + scope, sense, values, reached });
      // The limit may count by weight, or count other products than the bars do.
      if (unlike && !lines.some((line) => line.sense === "used" && String(line.values) === String(used))) {
        lines.push({ name: "Counted against the limit", sense: "used", values: used, reached: [] });
      }
    }
    return lines;
  }

  function panelsFor(site, product, byPartner) {
    const { customer } = plan.sites[site];
    const wanted = (rows) => rows.filter((row) => product === ALL || row.product === product);
    const productName = (row) => plan.products[row.product];
    const siteName = (at) => `${plan.sites[at].name} (${plan.sites[at].echelon})`;
    const partnerNames = (rows, end) => {
      const mixed = new Set(rows.map((row) => plan.sites[row[end]].echelon)).size > 1;
      return byPartner ? (row) => (mixed ? siteName(row[end]) : plan.sites[row[end]].name) : productName;
    };
    const partners = (rows, end) => [...new Set(rows.map((row) => plan.sites[row[end]].echelon))].join(", ");
    const limits = rowsOf("limits", "site", site);
    const limitsOn = (...measures) => limits.filter((row) => measures.includes(plan.limits[row.kind].measure));
    const panel = (key, title, series, some, unit = plan.unit, only = product) =>
      ({ key, title, unit, labels: periods, series, lines: limitLines(some, only, series) });
    const perMacro = (key, title, rows, names, labels = plan.macro) => ({
      key, title, unit: plan.unit, labels, lines: [],
      series: Object.entries(names).map(([column, [name, style]]) => ({ name, style, values: overTime(rows, labels, column) })),
    });
    const own = (name) => stack(wanted(rowsOf(name, "site", site)), productName);

    const [arrivals, departures] = ["to", "site"].map((end) => wanted(rowsOf("flows", end, site)));
    const from = arrivals.length ? ` from ${partners(arrivals, "site")}` : "";
    const to = departures.length ? ` to ${partners(departures, "to")}` : "";
    const panels = [
      panel("supply", "Supply", own("supply"), limitsOn("supply")),
      panel("inflow", `Inflow${from}`, stack(arrivals, partnerNames(arrivals, "site"), plan.arrived, "arrival"), limitsOn("delivery")),
      panel("production", "Production", stack(rowsOf("production", "site", site), (row) => plan.recipes[row.recipe], "runs"), limitsOn("production"), "runs", ALL),
      panel("stock", "Stock at the end of each period", own("stock"), limitsOn("storage")),
      panel("outflow", `Outflow${to}`, stack(departures, partnerNames(departures, "to")), limitsOn("throughput", "collection")),
      panel("disposal", "Disposal", own("disposal"), limitsOn("disposal")),
    ];
    for (const [kind, rows] of groupBy(limitsOn("resource"), (row) => row.kind)) {
      const name = plan.limits[kind].name.replace("Maximum ", "");
      panels.push(panel(`resource-${kind}`, `Use of ${name}`, [{ name, values: overTime(rows, periods, "value") }], rows, "", ALL));
    }
    if (customer) {
      const due = wanted(rowsOf("demand_by_period", "site", site));
      const outcomes = { delivered: ["Delivered", 0], unlimited: ["Sold with no limit", 4], unmet: ["Unmet", 5], left_out: ["Left out", 6] };
      panels.push(
        due.length ? perMacro("demand", "Demand", due, outcomes, periods) : perMacro("demand", "Demand", wanted(rowsOf("demand", "site", site)), outcomes),
        perMacro("returns", "Returns", wanted(rowsOf("returns", "site", site)), { collected: ["Collected", 2], uncollected: ["Not collected", 5] }),
      );
    }
    const targets = wanted(rowsOf("recovery", "site", site)).filter((row) => row.target > 0);
    if (targets.length) {
      const rows = targets.map((row) => ({ ...row, allowed: (1 - row.target) * row.handled }));
      const recovery = perMacro("recovery", "Disposal against the recovery target", rows, { disposed: ["Disposed of", 1] });
      const values = overTime(rows, plan.macro, "allowed");
      const reached = values.map((value, t) => value !== null && recovery.series[0].values[t] >= value * (1 - 1e-5));
      panels.push({ ...recovery, lines: [{ name: "Most that the target allows", sense: "max", values, reached }] });
    }

    // A lane's limits apply in the periods in which it is used, and to what leaves its origin then.
    const laneKey = (row, flow) => `${row.site} ${row.to} ${flow}`;
    const laneLimits = groupBy([...limitsOn("lane"), ...rowsOf("limits", "to", site)], (row) => laneKey(row, plan.limits[row.kind].flow));
    const lanes = Array.from(groupBy([...departures, ...arrivals], (row) => laneKey(row, row.flow)), ([key, rows]) => ({
      ...panel("lane", "Lane", stack(rows, productName), laneLimits.get(key) ?? []),
      name: `${rows[0].site === site ? `to ${siteName(rows[0].to)}` : `from ${siteName(rows[0].site)}`}, ${plan.flows[rows[0].flow]}`,
      volume: sum(rows.map((row) => row.quantity)),
    })).sort((a, b) => b.volume - a.volume);
    if (lanes.some((lane) => lane.lines.length) || lanes.length > 2) panels.push({ ...lanes[0], choices: lanes });

    for (const each of panels) each.series = each.series.filter((series) => series.values.some(Boolean));
    return panels;
  }

  function timeAxis(labels) {
    const grouped = labels === periods && micros > 1 && plan.macro.length > 1;
    const names = grouped ? plan.macro : labels;
    const ticks = names.map((_, at) => at).filter((at) => at % Math.ceil(names.length / 12) === 0);
    const scale = grouped ? `Macro period (${micros} periods each)` : labels === periods && micros > 1 ? "Period" : "Macro period";
    return {
      tickvals: ticks.map((at) => (grouped ? at * micros + (micros - 1) / 2 : at)),
      ticktext: ticks.map((at) => asText(shorten(names[at]))),
      range: [-0.6, labels.length - 0.4],
      zeroline: false,
      visible: labels.length > 1,
      title: { text: scale },
      minor: grouped ? { tickvals: names.slice(1).map((_, at) => (at + 1) * micros - 0.5), showgrid: true, gridcolor: "#d3d9df", ticks: "" } : {},
    };
  }

  function figureOf({ labels, series, lines, unit }) {
    const x = labels.map((_, t) => t);
    const tips = (name, values, extra = () => "") =>
      values.map((value, t) => `<b>${asText(name)}</b><br>${asText(labels[t])}: ${number(value ?? 0)} ${asText(unit)}${extra(t)}`);
    const data = series.map(({ name, values, style }, position) => {
      const colour = theme.colours[(style ?? position) % theme.colours.length];
      const shape = theme.patterns[position % theme.patterns.length];
      return {
        type: "bar", name: asText(shorten(name)), x, y: values, hoverinfo: "text", hovertext: tips(name, values),
        marker: { color: colour, pattern: { shape, fgcolor: "#fff", bgcolor: colour, size: 6, solidity: 0.14, fgopacity: 0.7 } },
      };
    });
    // A ceiling far above the plan would flatten the bars, so it is given in words.
    const heights = x.map((t) => sum(series.map((each) => each.values[t])));
    const tallest = Math.max(...heights);
    const far = lines.filter((line) => line.sense === "max" && Math.min(...line.values.filter((value) => value !== null)) > 3 * tallest);
    const shown = lines.filter((line) => !far.includes(line));
    for (const { name, sense, values } of shown) {
      const common = { type: "scatter", name: asText(name), hoverinfo: "text" };
      const ends = (each) => x.flatMap((t) => (values[t] === null ? [null] : each(t)));
      data.push(
        sense === "used"
          ? { ...common, mode: "markers", x, y: values, hovertext: tips(name, values), marker: { symbol: "diamond-open", color: "#17242f", size: 7 } }
          : {
              ...common, mode: "lines", x: ends((t) => [t - 0.5, t + 0.5]), y: ends((t) => [values[t], values[t]]),
              hovertext: ((all) => ends((t) => [all[t], all[t]]))(tips(name, values)),
              line: sense === "max" ? { color: "#b8431c", width: 2, dash: "6px,3px" } : { color: "#17242f", width: 1.5, dash: "2px,2px" },
            },
      );
    }
    const reached = shown.flatMap((line) => x.filter((t) => line.reached[t]).map((t) => [t, line.values[t]]));
    if (reached.length) {
      data.push({
        type: "scatter", mode: "markers", name: "At the limit", hoverinfo: "skip", cliponaxis: false,
        x: reached.map(([t]) => t), y: reached.map(([, y]) => y),
        marker: { color: "#fff", size: 6, line: { color: "#17242f", width: 1.5 } },
      });
    }
    const annotations = x.filter((t) => labels.length <= 8 && heights[t]).map((t) => (
      { x: t, y: heights[t], text: number(heights[t]), yanchor: "bottom", yshift: 2, showarrow: false, font: { size: 11 } }
    ));
    const layout = {
      annotations, barmode: "stack", bargap: labels.length < 3 ? 0.6 : 0.2, showlegend: true, legend: { font: { size: 11 } },
      xaxis: timeAxis(labels), yaxis: { rangemode: "tozero", ...(unit.length < 3 ? { ticksuffix: ` ${asText(unit)}` } : { title: { text: asText(unit) } }) },
    };
    const note = far.map(({ name, values }) => `${name} is off the chart, at ${number(Math.min(...values.filter((value) => value !== null)))} or more.`);
    return { data, layout, note: note.join(" ") };
  }

  function tableOf(panels) {
    const tableFor = (labels, some) => {
      const cell = (value) => {
        const made = element("td", { className: "n" }, value === null ? "–" : number(value));
        if (value !== null) made.dataset.value = value;
        return made;
      };
      const head = element("tr", {}, element("th", {}, "Chart"), element("th", {}, "Series"), ...labels.map((label) => element("th", { className: "n" }, label)));
      const rows = some.flatMap(({ title, series, lines }) =>
        [...series, ...lines].map(({ name, values }) => element("tr", {}, element("td", {}, title), element("td", {}, name), ...values.map(cell))),
      );
      const table = element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows));
      const holder = element("div", { className: "table" }, element("div", { className: "scroll", tabIndex: 0 }, table));
      clsc.enhance(holder);
      return holder;
    };
    return Array.from(groupBy(panels.filter((panel) => !panel.choices), (panel) => panel.labels), ([labels, some]) => tableFor(labels, some));
  }

  function frameOf(panel) {
    const chart = element("div", { className: "chart", id: `site-${panel.key}`, role: "img", ariaLabel: panel.title });
    const caption = element("figcaption", {}, element("h3", {}, panel.title));
    const note = element("p", { className: "note" });
    const draw = (chosen) => {
      const figure = figureOf(chosen);
      note.textContent = figure.note;
      return clsc.draw(chart, figure);
    };
    if (panel.choices) {
      const options = panel.choices.map((choice) => new Option(choice.name));
      const picker = element("select", { id: "lane-picker", ariaLabel: "Lane" }, ...options);
      picker.onchange = () => draw(panel.choices[picker.selectedIndex]);
      caption.append(picker);
    }
    return { frame: element("figure", {}, caption, chart, note), draw: () => draw(panel) };
  }

  function offerProducts(site) {
    const sources = [["flows", "to"], ...["flows", "supply", "stock", "disposal", "demand", "returns"].map((name) => [name, "site"])];
    const here = new Set(sources.flatMap(([name, column]) => rowsOf(name, column, site).map((row) => row.product)));
    const before = Number(productPicker.value || ALL);
    const options = plan.products.flatMap((name, at) => (here.has(at) ? [new Option(name, at)] : []));
    productPicker.replaceChildren(new Option("all", ALL), ...options);
    productPicker.value = here.has(before) ? before : ALL;
  }

  let turn = 0;
  async function show() {
    const mine = ++turn;
    const holder = byId("site-panels");
    const site = Number(sitePicker.value);
    const { name, echelon, state } = plan.sites[site];
    delete holder.dataset.site;
    offerProducts(site);
    const product = Number(productPicker.value);
    const all = panelsFor(site, product, splitPicker.value === "partner");
    const panels = all.filter((panel) => panel.series.length);
    const idle = all.filter((panel) => !panel.series.length && panel.lines.length).map((panel) => panel.key.replace(/-.*/, " use"));
    const about = `${echelon}: ${state}${product === ALL ? "" : `; ${plan.products[product]} only`}.`;
    const nothing = !panels.length ? " Nothing passes through it in this plan." : idle.length ? ` It has no ${idle.join(" or ")} in any period.` : "";
    byId("site-title").replaceChildren(element("strong", {}, name), ` ${about}${nothing}`);
    byId("site-table").replaceChildren(...tableOf(panels));
    byId("site-figures").hidden = !panels.length;
    holder.querySelectorAll(".chart").forEach(clsc.erase);
    const frames = panels.map(frameOf);
    holder.replaceChildren(...frames.map(({ frame }) => frame));
    for (const { draw } of frames) {
      await draw();
      await new Promise((resume) => setTimeout(resume));
      if (mine !== turn) return;
    }
    holder.dataset.site = site;
  }

  function pickOnClick(map) {
    map.on("plotly_click", ({ points: [point] }) => {
      if (point.customdata === undefined) return;
      sitePicker.value = point.customdata;
      show();
      byId("explorer").scrollIntoView();
    });
  }

  for (const map of document.querySelectorAll(".maps .chart")) {
    if (map.on) pickOnClick(map);
    else map.addEventListener("drawn", () => pickOnClick(map), { once: true });
  }
  for (const picker of [sitePicker, productPicker, splitPicker]) picker.onchange = show;
  const first = [(site) => site.open && !site.customer, (site) => site.open, () => true].map((test) => plan.sites.findIndex(test));
  sitePicker.value = first.find((at) => at >= 0);
  show();
})();
