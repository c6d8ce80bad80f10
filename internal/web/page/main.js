// Keeps the page up with the node.

import { steer } from "./camera.js";
import { byId, fill, html } from "./dom.js";
import { freshReason, showFlows, showRefusals } from "./flows.js";
import { drawMap, LARGE_MESH, nodeAt } from "./map.js";
import { showSlots } from "./slots.js";
import { showDrops, showHeader, showNeighbors, showNode, showRoutes } from "./tables.js";

// A large mesh is asked less often, since its view may have to cross that mesh.
const PAUSE_MS = 1000, LARGE_PAUSE_MS = 3000, TIMEOUT_MS = 20000;

let view, earlier, chosen = {}, allRefusals = false;

function chosenPaths() {
  if (chosen.kind === "node") return view.routes.filter(r => r.path.at(-1) === chosen.id).slice(0, 1).map(r => r.path);
  return view.flows.filter(f => chosen.kind === "flow" && f.id === chosen.id).flatMap(f => f.members ?? f).map(f => f.path ?? []);
}

function showMap() {
  if (!view) return;
  const node = chosen.kind === "node" ? chosen.id : undefined, paths = chosenPaths();
  drawMap(view, { node, paths, reason: freshReason(view) });
  showNode(view, node, paths);
}

function show() {
  if (!view) return;
  const metric = byId("metric"), picked = metric.value;
  fill(metric, view.topology.metrics.map(m => html("option", { value: m }, m)));
  metric.selectedIndex = Math.max(0, view.topology.metrics.indexOf(picked)); // the first is the default
  showHeader(view, earlier);
  showRefusals(view, allRefusals);
  showFlows(view);
  showMap();
  showSlots(view);
  showRoutes(view, byId("filter").value);
  showNeighbors(view);
  showDrops(view);
}

async function fetchView() {
  const reply = await fetch(`view.json?metric=${encodeURIComponent(byId("metric").value)}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (reply.status === 404) byId("metric").selectedIndex = 0; // the config has lost that metric
  if (!reply.ok) throw new Error((await reply.text()).trim());
  const next = await reply.json();
  for (const list of ["neighbors", "slots", "flows", "routes"]) next[list] ??= [];
  next.refusals.recent ??= [];
  next.topology.links ??= [];
  next.status.interfaces ??= [];
  return next;
}

let timer, round = 0, heardAt;

// refresh overtakes a round that is still under way. A hidden page asks for nothing.
async function refresh() {
  clearTimeout(timer);
  const mine = ++round;
  if (document.hidden) return;
  const next = await fetchView().catch(error => error);
  if (mine !== round) return;
  timer = setTimeout(refresh, next.topology?.nodes.length > LARGE_MESH ? LARGE_PAUSE_MS : PAUSE_MS);
  const failed = next instanceof Error;
  byId("trouble").hidden = !failed;
  document.body.classList.toggle("stale", failed);
  if (failed) {
    fill(byId("trouble"), `No answer from meshd (${next.message}). Trying again.`, heardAt && ` This is the mesh at ${heardAt.toLocaleTimeString()}.`);
    return;
  }
  if (next.time !== view?.time) earlier = view;
  view = next;
  heardAt = new Date();
  show();
}

function choose(kind, id) {
  chosen = id === undefined || (chosen.kind === kind && chosen.id === id) ? {} : { kind, id };
  showMap();
}

document.addEventListener("click", event => {
  const button = event.target.closest(".pick");
  if (!button) return;
  choose(button.dataset.kind, button.dataset.id);
  byId("map").scrollIntoView({ block: "nearest" });
});
document.addEventListener("visibilitychange", refresh);
byId("metric").onchange = refresh;
byId("filter").oninput = show;
byId("older").onclick = () => {
  allRefusals = !allRefusals;
  show();
};
steer(showMap, pixel => choose("node", nodeAt(pixel)));
refresh();
