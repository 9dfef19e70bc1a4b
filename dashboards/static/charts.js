"use strict";
// Draws the figures that a page carries, and those that it asks for over the period in its address.

const POLL_MS = 4000;
const PERIOD_KEYS = ["days", "start", "end"];
const CONFIG = { responsive: true, displayModeBar: false, showTips: false, locale: "page" };
const FONT = { family: "system-ui, sans-serif", size: 12 };
const shown = new WeakMap(), listening = new WeakSet();

function carried(element) {
  return JSON.parse(element.querySelector("script").textContent);
}

function learnCalendar() {
  const names = (count, date, options) => Array.from({ length: count }, (_, n) => date(n).toLocaleDateString(document.documentElement.lang, options));
  const months = (month) => names(12, (n) => new Date(2023, n, 1), { month });
  const days = (weekday) => names(7, (n) => new Date(2023, 0, n + 1), { weekday });
  const format = { months: months("long"), shortMonths: months("short"), days: days("long"), shortDays: days("short"), dayMonth: "%-d %b", dayMonthYear: "%-d %b %Y", thousands: "\u202f" };
  Plotly.register({ moduleType: "locale", name: CONFIG.locale, dictionary: {}, format });
}

function draw(element, { data, layout }, config = {}) {
  for (const axis of [layout.xaxis, layout.yaxis]) Object.assign(axis, { automargin: true, zeroline: false });
  if (layout.height) element.style.height = `${layout.height}px`;
  const legend = { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom", itemsizing: "constant", font: { size: 11 }, maxheight: 0.3 };
  const margin = { l: 10, r: 10, t: layout.annotations?.length ? 22 : 10, b: 10 };
  // On a touch screen, dragging must scroll the page.
  const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
  return Plotly.react(element, data, { font: FONT, margin, legend, dragmode, ...layout }, { ...CONFIG, ...config });
}

function period() {
  return new URLSearchParams([...new URLSearchParams(location.search)].filter(([key, value]) => value && PERIOD_KEYS.includes(key)));
}

function setPeriod(chosen) {
  const address = new URL(location);
  for (const key of PERIOD_KEYS) chosen[key] ? address.searchParams.set(key, chosen[key]) : address.searchParams.delete(key);
  history.pushState(null, "", address);
  return followPeriod();
}

function followPeriod() {
  const form = document.getElementById("period"), now = period();
  for (const button of form.querySelectorAll("button")) button.ariaPressed = now.size ? button.value === now.get("days") : !button.value;
  for (const input of form.querySelectorAll("input")) {
    const value = now.get(input.name) ?? "";
    if (input !== document.activeElement) input.value = value.length === 10 ? `${value}T00:00` : value;
  }
  return Promise.all([...document.querySelectorAll(".live")].map(fetchChart));
}

async function fetchChart(figure) {
  const during = period().toString(), asked = `${figure.dataset.asks}&${during}`;
  const plot = figure.querySelector(".plot"), note = figure.querySelector("output");
  figure.querySelector("a[download]").search = asked;
  let answer, text;
  try {
    answer = await fetch(new URL(`chart?${asked}`, location.origin + location.pathname), { signal: AbortSignal.timeout(30000) });
    text = await answer.text();
    JSON.parse(text);
  } catch {
    document.getElementById("lost").hidden = false;
    return;
  }
  if (during !== period().toString() || shown.get(figure) === during + text || figure.querySelector(".zoombox")) return;
  shown.set(figure, during + text);
  const found = JSON.parse(text);
  note.value = answer.ok ? found.note : found.detail;
  const { data, layout } = answer.ok ? found : { data: [], layout: { xaxis: {}, yaxis: {} } };
  const overTime = layout.xaxis.type === "date";
  if (overTime) for (const axis of [layout.yaxis, layout.yaxis2 ?? {}]) axis.fixedrange = true;
  if (!data.some((trace) => trace.x.length)) layout.xaxis.visible = layout.yaxis.visible = false;
  await draw(plot, { data, layout: { ...layout, uirevision: during } }, { doubleClick: overTime ? false : "reset" });
  if (overTime && !listening.has(figure)) listen(figure, plot);
  figure.dataset.period = during;
}

function listen(figure, plot) {
  listening.add(figure);
  const moment = (text) => `${text}${"0000-01-01 00:00:00".slice(text.length)}`.slice(0, 19).replace(" ", "T");
  plot.on("plotly_relayout", (change) => {
    if (!("xaxis.range[0]" in change || "xaxis.range[1]" in change)) return;
    const [start, end] = plot.layout.xaxis.range.map(moment);
    if (start < end) setPeriod({ start, end });
  });
  plot.on("plotly_doubleclick", () => setPeriod({}));
  if ("opensWindows" in figure.dataset) {
    plot.on("plotly_click", ({ points }) => location.assign(`window?time=${moment(String(points[0].x))}`));
  }
}

async function poll() {
  for (const figure of document.hidden ? [] : document.querySelectorAll(".live")) {
    const box = figure.getBoundingClientRect();
    if (box.bottom > -innerHeight && box.top < 2 * innerHeight) await fetchChart(figure);
  }
  setTimeout(poll, POLL_MS);
}

// The period goes along to every page that has charts.
function carryPeriod(event) {
  const link = event.target.closest("a[href]");
  if (!link || !/\/(sensor|mode|limit-state|compare|gauges|dynamics|reliability)$/.test(link.pathname)) return;
  const query = new URLSearchParams(link.search);
  for (const key of PERIOD_KEYS) query.delete(key);
  link.search = new URLSearchParams([...query, ...period()]);
}

async function startCharts() {
  learnCalendar();
  for (const kind of ["click", "auxclick", "contextmenu"]) document.addEventListener(kind, carryPeriod);
  document.getElementById("choice")?.addEventListener("formdata", ({ formData }) => period().forEach((value, key) => formData.set(key, value)));
  const form = document.getElementById("period");
  if (form) {
    form.addEventListener("click", ({ target }) => target.matches("button") && setPeriod({ days: target.value }));
    form.addEventListener("change", () => {
      const { start, end } = Object.fromEntries(new FormData(form));
      if (!(start && end && start >= end)) setPeriod({ start, end });
    });
    addEventListener("popstate", followPeriod);
    await followPeriod();
    setTimeout(poll, POLL_MS);
  }
  for (const element of document.querySelectorAll(".chart")) {
    await draw(element, carried(element));
    await new Promise(setTimeout);
  }
}
