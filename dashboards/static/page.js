"use strict";
// Draws the figures that a page carries as JSON, and keeps its state fresh or says that it is not.

const REFRESH_MS = 15000;
const CONFIG = { responsive: true, displayModeBar: false };
const FONT = { family: "system-ui, sans-serif", size: 12 };

function carried(element) {
  return JSON.parse(element.querySelector("script").textContent);
}

function drawChart(element) {
  const { data, layout } = carried(element);
  for (const axis of [layout.xaxis, layout.yaxis]) Object.assign(axis, { automargin: true, zeroline: false });
  const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant" };
  // On a touch screen, dragging must scroll the page.
  const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
  return Plotly.newPlot(element, data, { font: FONT, margin: { l: 10, r: 10, t: 10, b: 10 }, legend, dragmode, ...layout }, CONFIG);
}

function drawSolid(element, model, view) {
  const [i, j, k] = model.triangles;
  const size = Math.max(...model.points.map((axis) => axis.reduce((a, b) => Math.max(a, b)) - axis.reduce((a, b) => Math.min(a, b))));
  const shape = view === "damage" ? null : model.modes[view].percent;
  const [x, y, z] = model.points.map((axis, n) => axis.map((at, node) => at + (shape ? (shape[n][node] * size) / 2500 : 0)));
  const colours = shape
    ? { intensity: x.map((_, node) => Math.hypot(shape[0][node], shape[1][node], shape[2][node]) / 100), hoverinfo: "skip" }
    : { intensity: model.zones.map((zone) => model.losses[zone]), intensitymode: "cell", text: model.zones.map((zone) => model.names[zone]), hoverinfo: "text" };
  const scale = {
    cmin: 0, cmax: 1, colorscale: [[0, "#d9d4ca"], [1, shape ? "#27557f" : "#a31818"]],
    colorbar: { thickness: 12, len: 0.6, title: { text: shape ? "Motion" : "Probability" } },
  };
  const trace = i.length
    ? { type: "mesh3d", x, y, z, i, j, k, flatshading: true, lighting: { ambient: 0.6, diffuse: 0.6, specular: 0 }, ...scale, ...colours }
    : { type: "scatter3d", mode: "markers", x, y, z, marker: { size: 2, color: shape ? colours.intensity : "#9aa3ab", ...scale } };
  const scene = { aspectmode: "data", camera: { eye: { x: -1.7, y: -1.7, z: 1.2 } } };
  return Plotly.react(element, [trace], { font: FONT, margin: { l: 0, r: 0, t: 0, b: 0 }, scene, uirevision: 1 }, CONFIG);
}

async function refresh() {
  try {
    const answer = await fetch(location.origin + location.pathname.replace(/[^/]*$/, ""), { signal: AbortSignal.timeout(REFRESH_MS) });
    if (!answer.ok) throw new Error(answer.statusText);
    const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
    const here = document.querySelector("nav [aria-current]").getAttribute("href");
    for (const link of fresh.querySelectorAll("nav a")) link.ariaCurrent = link.getAttribute("href") === here ? "page" : null;
    for (const details of document.querySelectorAll("[data-live] details")) fresh.getElementById(details.id).open = details.open;
    for (const part of document.querySelectorAll("[data-live]")) part.replaceWith(fresh.getElementById(part.id));
    document.title = fresh.title;
    document.getElementById("lost").hidden = true;
  } catch {
    document.getElementById("lost").hidden = false;
  }
}

async function start() {
  setInterval(refresh, REFRESH_MS);
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  const solid = document.getElementById("solid");
  if (solid) {
    const model = carried(solid), view = document.getElementById("view");
    view.addEventListener("change", () => drawSolid(solid, model, view.value));
    await drawSolid(solid, model, view.value);
  }
  for (const element of document.querySelectorAll(".chart")) {
    await drawChart(element);
    await new Promise(setTimeout);
  }
  document.body.dataset.drawn = "";
}

start();
