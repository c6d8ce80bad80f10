// Shows the node's own figures, its routes and neighbours, and a chosen node.

import { byId, fill, html, name, note, path, pick, span, table } from "./dom.js";
import * as text from "./text.js";

const delivery = link => span(`whole ${text.quality(link)}`, text.percent(link.delivery));

// speeds needs an earlier view of the same run of meshd.
function speeds(view, earlier) {
  const seconds = earlier?.status.id === view.status.id ? (Date.parse(view.time) - Date.parse(earlier.time)) / 1000 : 0;
  return seconds > 0 && ["sent", "received", "relayed"].map(way =>
    span("dim", `${way} ${text.rate(8 * (view.status.traffic[way].bytes - earlier.status.traffic[way].bytes) / seconds)}`));
}

export function showHeader(view, earlier) {
  const { status } = view;
  document.title = `${status.name} · meshd`;
  fill(byId("name"), name(status.name));
  fill(byId("facts"),
    span("", text.count(view.topology.nodes.length, "node")),
    status.synced ? view.slots.length > 0 && span("good", "in sync") : span("poor", "out of sync"),
    view.slots.length > 0 && !status.realtime && span("fair", "no real-time priority"),
    view.warnings > 0 && span("fair", `${text.count(view.warnings, "warning")} in meshctl status`),
    status.interfaces.map(i => [
      !i.up && span("poor", name(i.name), " is down"),
      i.mismatches?.map(m => span("fair", name(m.name), ` has ${m.differs}`)),
    ]),
    speeds(view, earlier));
}

// brief leaves out the middle of a long path, which the map shows when it is chosen.
const brief = names => names.length > 6 ? [...names.slice(0, 3), `(${names.length - 4} more)`, names.at(-1)] : names;

export function showRoutes({ routes }, filter) {
  const wanted = filter.trim().toLowerCase();
  const found = routes.filter(r => [r.destination, r.path.at(-1)].some(s => s.toLowerCase().includes(wanted)));
  fill(byId("routes"), found.length === 0 ? note(routes.length ? "No route matches." : "No other node can be reached.") :
    table(["Destination", "Path", "Cost"], found.map(r =>
      [span("whole", pick("node", r.path.at(-1), r.destination)), path(brief(r.path)), span("whole", Math.round(r.cost))])));
}

export function showNeighbors({ neighbors }) {
  fill(byId("neighbors"), neighbors.length === 0 ? note("None is heard.") :
    table(["Name", "Interface", "Delivers", "Queued"], neighbors.map(n =>
      [pick("node", n.name), [name(n.interface), `, ${n.access}`], delivery(n), span("whole", `${n.queued_bytes} B`)])));
}

export function showDrops({ status }) {
  const drops = Object.entries(status.drops ?? {}).filter(([, n]) => n > 0).sort((a, b) => b[1] - a[1]);
  fill(byId("drops"), drops.length === 0 ? note("Nothing has been dropped.") : table(["Reason", "Since the start"], drops));
}

export function showNode({ topology }, chosen, [route]) {
  const node = topology.nodes.find(n => n.name === chosen);
  fill(byId("chosen"), node && [
    html("p", {}, html("b", {}, name(node.name)), ` · ${text.count(node.hops, "hop")} · ${(node.addresses ?? []).join(", ")}`,
      node.announce && ` · announces ${node.announce.join(", ")}`),
    route && note(path(route)),
    html("div", { class: "scroll" }, table(["Link to", "Kind", "Delivers", "Signal"],
      topology.links.filter(l => l.from === chosen || l.to === chosen).map(l => [
        pick("node", l.from === chosen ? l.to : l.from), `${l.kind}, ${text.rate(l.rate_bps)}`,
        [delivery(l), l.outlook !== "lasting" && `, ${l.outlook}`], l.signal_dbm ? `${l.signal_dbm} dBm` : "",
      ]))),
  ]);
}
