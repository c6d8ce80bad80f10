// Fits the map into its box, and lets it be zoomed and dragged.

import { byId } from "./dom.js";

const MARGIN = 30, MAX_ZOOM = 256, TAP_SLOP = 5;
const box = byId("map");

// x and y are the map's offset from the middle of the box, in pixels.
let zoom = 1, x = 0, y = 0;

// project returns a function from a place to its pixel in the box.
export function project(places) {
  const { width, height } = box.getBoundingClientRect();
  // Without positions there is no north, so an upright box gets an upright map.
  const turn = height > width && !places.some(p => p.fixed) ? p => ({ x: p.y, y: p.x }) : p => p;
  const extent = axis => {
    const values = places.map(p => turn(p)[axis]), low = Math.min(...values), high = Math.max(...values);
    return { middle: (low + high) / 2, size: high - low || 1e-9 };
  };
  const across = extent("x"), down = extent("y");
  const scale = zoom * Math.min((width - 2 * MARGIN) / across.size, (height - 2 * MARGIN) / down.size);
  return p => ({
    x: width / 2 + x + (turn(p).x - across.middle) * scale,
    y: height / 2 + y + (turn(p).y - down.middle) * scale,
  });
}

function fromMiddle(event) {
  const r = box.getBoundingClientRect();
  return { x: event.clientX - r.left - r.width / 2, y: event.clientY - r.top - r.height / 2 };
}

// steer calls redraw when the view has changed, and tap with a pixel that was clicked.
export function steer(redraw, tap) {
  const moved = () => {
    const keepNear = (v, size) => Math.max(-size, Math.min(size, v));
    x = keepNear(x, (zoom - 1) * box.clientWidth / 2);
    y = keepNear(y, (zoom - 1) * box.clientHeight / 2);
    box.classList.toggle("zoomed", zoom > 1);
    redraw();
  };
  const zoomBy = (factor, about = { x: 0, y: 0 }) => {
    factor = Math.max(1, Math.min(MAX_ZOOM, zoom * factor)) / zoom;
    zoom *= factor;
    x = about.x + (x - about.x) * factor;
    y = about.y + (y - about.y) * factor;
    moved();
  };
  byId("zoom-in").onclick = () => zoomBy(2);
  byId("zoom-out").onclick = () => zoomBy(0.5);
  byId("zoom-fit").onclick = () => zoomBy(0);
  box.ondblclick = e => zoomBy(2, fromMiddle(e));
  box.addEventListener("wheel", e => {
    if (!e.ctrlKey && zoom === 1) return; // the page scrolls
    e.preventDefault();
    zoomBy(Math.exp(-e.deltaY / 300), fromMiddle(e));
  }, { passive: false });

  const fingers = new Map();
  let travelled = 0;
  box.onpointerdown = e => {
    if (e.button !== 0) return;
    if (fingers.size === 0) travelled = 0;
    fingers.set(e.pointerId, fromMiddle(e));
    box.setPointerCapture(e.pointerId);
  };
  box.onpointermove = e => {
    const from = fingers.get(e.pointerId), to = fromMiddle(e);
    if (!from) return;
    fingers.set(e.pointerId, to);
    travelled += Math.hypot(to.x - from.x, to.y - from.y);
    const other = [...fingers.values()].find(f => f !== to);
    if (other) {
      const gap = p => Math.hypot(p.x - other.x, p.y - other.y) || 1;
      zoomBy(gap(to) / gap(from), other);
    } else {
      x += to.x - from.x;
      y += to.y - from.y;
      moved();
    }
  };
  box.onpointercancel = e => fingers.delete(e.pointerId);
  box.onpointerup = e => {
    const r = box.getBoundingClientRect();
    if (fingers.delete(e.pointerId) && travelled < TAP_SLOP) tap({ x: e.clientX - r.left, y: e.clientY - r.top });
  };
  new ResizeObserver(redraw).observe(box);
}
