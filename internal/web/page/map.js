// Draws the nodes and links.

import { project } from "./camera.js";
import { byId, fill, svg } from "./dom.js";
import { place } from "./layout.js";
import * as text from "./text.js";

export const LARGE_MESH = 40;
const LONGEST_LABEL = 20, REACH = 24;
// Where most links of a large mesh are shorter than this many pixels, names would hide them.
const CROWDED_LINK = 24;
const box = byId("map");

// pixels has where each node was last drawn.
let pixels = new Map();

export function nodeAt(pixel) {
  const away = name => Math.hypot(pixels.get(name).x - pixel.x, pixels.get(name).y - pixel.y);
  return [...pixels.keys()].filter(name => away(name) < REACH).sort((a, b) => away(a) - away(b))[0];
}

const pair = (a, b) => JSON.stringify([a, b].sort());
const hopsOf = path => path.slice(1).map((to, i) => pair(path[i], to));
const tenth = v => Math.round(10 * v) / 10;

function line(link, kind, ...children) {
  const a = pixels.get(link.from), b = pixels.get(link.to);
  return svg("line", { class: kind, x1: a.x, y1: a.y, x2: b.x, y2: b.y }, children);
}

// labeller returns a function that writes a label, unless an earlier one is in its way.
function labeller() {
  const taken = [], { clientWidth, clientHeight } = box;
  return (label, { x, y }, kind) => {
    const letters = [...label], half = 3.7 * Math.min(letters.length, LONGEST_LABEL) + 2;
    if (x < 0 || x > clientWidth || y < 0 || y > clientHeight) return null;
    x = Math.max(half, Math.min(clientWidth - half, x));
    if (taken.some(t => Math.abs(t.x - x) < t.half + half && Math.abs(t.y - y) < 13)) return null;
    taken.push({ x, y, half });
    return svg("text", { class: kind, x, y }, letters.length > LONGEST_LABEL ? letters.slice(0, LONGEST_LABEL - 1).join("") + "…" : label);
  };
}

function length(link) {
  const a = pixels.get(link.from), b = pixels.get(link.to);
  return Math.hypot(a.x - b.x, a.y - b.y);
}

function figure(write, link) {
  const a = pixels.get(link.from), b = pixels.get(link.to);
  return length(link) > 80 &&
    write(text.percent(link.delivery), { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 + 4 }, `figure ${text.quality(link)}`);
}

// A refusal names its hop as in "hop n2 → n3 lacks slots".
const blames = (reason, { from, to }) => reason.includes(`hop ${from} → ${to} `) || reason.includes(`hop ${to} → ${from} `);

// drawMap takes the node and the paths to stress, and the reason of a refusal whose hop to mark.
export function drawMap(view, { node: chosen, paths, reason }) {
  const { nodes, links } = view.topology;
  const places = place(view.topology), all = [...places.values()], large = nodes.length > LARGE_MESH;
  box.classList.toggle("large", large);
  const toPixel = project(all);
  pixels = new Map([...places].map(([name, p]) => [name, toPixel(p)]).map(([name, p]) => [name, { x: tenth(p.x), y: tenth(p.y) }]));

  const used = new Set(view.routes.flatMap(r => hopsOf(r.path))), fixed = all.filter(p => p.fixed).length;
  const crowded = large && links.filter(l => length(l) < CROWDED_LINK).length > links.length / 2;
  const write = labeller(), radius = crowded ? 2.5 : large ? 4 : 7;
  // Where labels crowd each other, those of the chosen path win, and then the nearest.
  const labelled = [...new Set([chosen, nodes[0]?.name, ...crowded ? [] : [...paths.flat(), ...pixels.keys()]])].filter(name => pixels.has(name));
  fill(box,
    paths.map(path => svg("polyline", { class: "path", points: path.map(n => pixels.get(n)).filter(Boolean).map(p => `${p.x},${p.y}`).join(" ") })),
    links.filter(l => blames(reason, l)).map(l => line(l, "refused")),
    links.map(l => line(l, `link ${text.quality(l)}${used.has(pair(l.from, l.to)) ? " used" : ""}`,
      svg("title", {}, `${l.from} – ${l.to}: ${l.kind}, ${text.rate(l.rate_bps)}, delivers ${text.percent(l.delivery)}`))),
    nodes.map(({ name }, i) => svg("circle", {
      class: ["node", i === 0 && "self", name === chosen && "chosen", fixed > 0 && !places.get(name).fixed && "guessed"].filter(Boolean).join(" "),
      cx: pixels.get(name).x, cy: pixels.get(name).y, r: i === 0 || name === chosen ? 7 : radius,
    }, svg("title", {}, name))),
    labelled.map(name => write(name, { x: pixels.get(name).x, y: pixels.get(name).y - radius - 5 }, "name")),
    links.map(l => figure(write, l)));

  const placing = fixed === 0 ? "Placed by links." : fixed === nodes.length ? "Placed by position." : "Dashed nodes are placed by links.";
  fill(byId("map-note"), `Routes take the thick links. ${placing}`, crowded && " Zoom in for names.");
}
