"use strict";
// Keeps a page's state fresh or says that it is not, and starts its charts.

const REFRESH_MS = 15000;

function isBeingAnswered(part) {
  return [...part.querySelectorAll("input:not([type=hidden])")].some((input) => input.value || input === document.activeElement);
}

async function refresh() {
  const parts = [...document.querySelectorAll("[data-live]")];
  const address = location.origin + (parts.length > 1 ? location.pathname + location.search : location.pathname.replace(/[^/]*$/, ""));
  try {
    const answer = await fetch(address, { signal: AbortSignal.timeout(REFRESH_MS) });
    if (!answer.ok) throw new Error(answer.statusText);
    const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
    const here = document.querySelector("nav [aria-current]")?.getAttribute("href");
    for (const link of fresh.querySelectorAll("nav a")) link.ariaCurrent = link.getAttribute("href") === here ? "page" : null;
    for (const details of document.querySelectorAll("[data-live] details")) fresh.getElementById(details.id)?.toggleAttribute("open", details.open);
    for (const part of document.querySelectorAll("[data-live]")) {
      if (!isBeingAnswered(part)) part.replaceWith(fresh.getElementById(part.id) ?? "");
    }
    document.title = fresh.title;
    document.getElementById("lost").hidden = true;
  } catch {
    document.getElementById("lost").hidden = false;
  }
}

// The site file places a sensor on a drawing by these two numbers.
function tellPlace(event) {
  if (!event.target.matches(".drawing img")) return;
  const box = event.target.getBoundingClientRect();
  const place = [(event.clientX - box.x) / box.width, (event.clientY - box.y) / box.height];
  event.target.closest("figure").querySelector("output").value = `[${place.map((share) => Math.round(100 * share)).join(", ")}]`;
}

async function start() {
  setInterval(refresh, REFRESH_MS);
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  document.addEventListener("click", tellPlace);
  if (window.Plotly) {
    await startCharts();
    await startSolids();
  }
  document.body.dataset.drawn = "";
}

start();
