"use strict";
// The model in three dimensions: its modes and losses, and a measured shape in motion.

const SURFACE = { type: "mesh3d", flatshading: true, lighting: { ambient: 0.6, diffuse: 0.6, specular: 0 } };
const FRAME_MS = 120, FRAMES = 16;

function extent(points) {
  return Math.max(1, ...points.map((axis) => axis.reduce((a, b) => Math.max(a, b), -Infinity) - axis.reduce((a, b) => Math.min(a, b), Infinity)));
}

// A cube around all of it, seen from far enough for the narrower side of the screen.
function sceneOf(element, points) {
  const reach = 0.55 * extent(points), away = 1.1 * Math.max(1, element.clientHeight / element.clientWidth);
  const [xaxis, yaxis, zaxis] = points.map((axis) => {
    const middle = (axis.reduce((a, b) => Math.max(a, b)) + axis.reduce((a, b) => Math.min(a, b))) / 2;
    return { visible: false, range: [middle - reach, middle + reach] };
  });
  const scene = { xaxis, yaxis, zaxis, aspectmode: "cube", camera: { eye: { x: -away, y: -away, z: 0.7 * away } } };
  return { font: FONT, margin: { l: 0, r: 0, t: 0, b: 0 }, scene, showlegend: false, uirevision: 1 };
}

function drawSolid(element, model, view) {
  const [i, j, k] = model.triangles, size = extent(model.points);
  const shape = view === "damage" ? null : model.modes[view].percent;
  const [x, y, z] = model.points.map((axis, n) => axis.map((at, node) => at + (shape ? (shape[n][node] * size) / 2500 : 0)));
  const colours = shape
    ? { intensity: x.map((_, node) => Math.hypot(shape[0][node], shape[1][node], shape[2][node]) / 100), hoverinfo: "skip" }
    : { intensity: model.zones.map((zone) => model.losses[zone]), intensitymode: "cell", text: model.zones.map((zone) => model.names[zone]), hoverinfo: "text" };
  const scale = { cmin: 0, cmax: 1, colorscale: [[0, "#d9d4ca"], [1, shape ? "#27557f" : "#a31818"]], colorbar: { thickness: 8, len: 0.5, x: 0.9 } };
  const trace = i.length
    ? { ...SURFACE, x, y, z, i, j, k, ...scale, ...colours }
    : { type: "scatter3d", mode: "markers", x, y, z, marker: { size: 2, color: shape ? colours.intensity : "#9aa3ab", ...scale } };
  return Plotly.react(element, [trace], sceneOf(element, model.points), CONFIG);
}

// By inverse distance from the sensors and from the ground, which stands still.
function interpolated({ points, places, moves }) {
  const ground = points[2].reduce((a, b) => Math.min(a, b));
  const weights = points[0].map((_, node) => {
    const own = places[0].map((_, s) => (Math.hypot(...points.map((axis, n) => axis[node] - places[n][s])) + 0.01) ** -3);
    const all = own.reduce((a, b) => a + b, (points[2][node] - ground + 0.01) ** -3);
    return own.map((weight) => weight / all);
  });
  return moves.map((axis) => weights.map((own) => own.reduce((sum, weight, s) => sum + weight * axis[s], 0)));
}

async function animateShape(element) {
  const shape = carried(element), [i, j, k] = shape.triangles;
  const whole = i.length ? shape.points.map((axis, n) => axis.concat(shape.places[n])) : shape.places;
  const parts = [[{ type: "scatter3d", mode: "markers", text: shape.names, hoverinfo: "text", marker: { size: 4, color: "#b3261e" } }, shape.places, shape.moves]];
  if (i.length) parts.push([{ ...SURFACE, i, j, k, color: "#d9d4ca", opacity: 0.6, hoverinfo: "skip" }, shape.points, interpolated(shape)]);
  const size = extent(whole) / 25, layout = sceneOf(element, whole);
  const traces = (frame) => parts.map(([trace, points, moves]) => {
    const [x, y, z] = points.map((axis, n) => axis.map((at, node) => at + size * Math.cos((2 * Math.PI * frame) / FRAMES) * moves[n][node]));
    return { ...trace, x, y, z };
  });
  await Plotly.react(element, traces(0), layout, CONFIG);
  if (matchMedia("(prefers-reduced-motion: reduce)").matches) return;
  let frame = 0;
  setTimeout(async function step() {
    const box = element.getBoundingClientRect(), began = performance.now();
    if (!document.hidden && box.bottom > 0 && box.top < innerHeight && !element.matches(":active")) {
      await Plotly.react(element, traces(++frame), element.layout, CONFIG);
    }
    setTimeout(step, Math.max(FRAME_MS, performance.now() - began));
  }, FRAME_MS);
}

async function startSolids() {
  const solid = document.getElementById("solid"), shape = document.getElementById("shape");
  if (solid) {
    const model = carried(solid), view = document.getElementById("view");
    view.addEventListener("change", () => drawSolid(solid, model, view.value));
    await drawSolid(solid, model, view.value);
  }
  if (shape) await animateShape(shape);
}
