// Decides where nodes stand. Those that announce a position stand there. The
// rest go where distances on the map best match distances in hops.

const METRES_PER_DEGREE = 111195;

// announced returns places in metres, y pointing south. Degrees and metres cannot
// share a map, so the commoner kind is taken. Places that all coincide make no map.
function announced(nodes) {
  const flat = nodes.filter(n => n.position?.x !== undefined);
  const round = nodes.filter(n => n.position?.lat !== undefined);
  const origin = round[0]?.position;
  const project = p => ({
    x: ((p.lon - origin.lon + 540) % 360 - 180) * Math.cos(origin.lat * Math.PI / 180) * METRES_PER_DEGREE,
    y: (origin.lat - p.lat) * METRES_PER_DEGREE,
  });
  const places = flat.length >= round.length
    ? flat.map(n => [n.name, { x: n.position.x, y: -n.position.y }])
    : round.map(n => [n.name, project(n.position)]);
  return new Map(places.some(([, p]) => distance(p, places[0][1]) > 0) ? places : []);
}

const distance = (p, q) => Math.hypot(p.x - q.x, p.y - q.y);

// hopsBetween puts nodes that no path joins a little beyond the farthest that one does.
function hopsBetween(names, links) {
  const index = new Map(names.map((n, i) => [n, i]));
  const next = names.map(() => []);
  for (const l of links) {
    next[index.get(l.from)].push(index.get(l.to));
    next[index.get(l.to)].push(index.get(l.from));
  }
  return names.map((_, start) => {
    const hops = new Int16Array(names.length).fill(-1), queue = [start];
    hops[start] = 0;
    for (const i of queue) {
      for (const j of next[i]) {
        if (hops[j] < 0) {
          hops[j] = hops[i] + 1;
          queue.push(j);
        }
      }
    }
    const beyond = hops[queue.at(-1)] + 2;
    return hops.map(h => h < 0 ? beyond : h);
  });
}

// firstGuess spans the map between far-apart nodes, the longest way from left to right.
function firstGuess(hops) {
  const best = score => hops.reduce((b, _, i) => score(i) > score(b) ? i : b, 0);
  const east = best(i => hops[0][i]), west = best(i => hops[east][i]);
  const north = best(i => Math.min(hops[east][i], hops[west][i]));
  return hops.map((_, i) => ({ x: (hops[west][i] - hops[east][i]) / 2, y: hops[north][i] / 2 }));
}

// hopLength is the median of the metres a hop between nodes with a position.
function hopLength(points, hops) {
  const fixed = [...points.keys()].filter(i => points[i]?.fixed);
  const lengths = fixed.slice(1).map(i => distance(points[i], points[fixed[0]]) / hops[i][fixed[0]]).filter(Boolean);
  return lengths.sort((a, b) => a - b)[lengths.length >> 1] ?? 1;
}

// relax moves each free node to the mean of where the others would have it, the
// near ones counting most (stress majorization).
function relax(points, hops, unit, rounds) {
  while (rounds-- > 0) {
    points.forEach((p, i) => {
      if (p.fixed) return;
      let x = 0, y = 0, weights = 0;
      for (let j = 0; j < points.length; j++) {
        if (j === i) continue;
        const q = points[j], h = hops[i][j], dx = p.x - q.x, dy = p.y - q.y;
        const weight = 1 / (h * h), stretch = unit * h / (Math.sqrt(dx * dx + dy * dy) || 1);
        x += weight * (q.x + stretch * dx);
        y += weight * (q.y + stretch * dy);
        weights += weight;
      }
      if (weights > 0) Object.assign(p, { x: x / weights, y: y / weights });
    });
  }
}

// level turns the points so that their long axis lies flat.
function level(points) {
  const mean = f => points.reduce((sum, p) => sum + f(p), 0) / points.length;
  const cx = mean(p => p.x), cy = mean(p => p.y);
  const angle = Math.atan2(2 * mean(p => (p.x - cx) * (p.y - cy)), mean(p => (p.x - cx) ** 2 - (p.y - cy) ** 2)) / 2;
  const cos = Math.cos(angle), sin = Math.sin(angle);
  for (const p of points) Object.assign(p, { x: p.x * cos + p.y * sin, y: p.y * cos - p.x * sin });
}

let last = { key: "", places: new Map(), surveyed: false };

// place returns each node's {x, y, fixed} by name. It starts from the last
// result, so that the map does not jump when a link comes or goes.
export function place({ nodes, links }) {
  const given = announced(nodes), names = nodes.map(n => n.name), surveyed = given.size > 0;
  const key = JSON.stringify([names, links.map(l => [l.from, l.to]), [...given]]);
  if (key === last.key) return last.places;

  const points = names.map(n => given.has(n) ? { ...given.get(n), fixed: true } : undefined);
  if (given.size < names.length) {
    const hops = hopsBetween(names, links), unit = hopLength(points, hops);
    const known = names.filter(n => last.places.has(n)).length;
    const warm = last.surveyed === surveyed && known > 0.75 * names.length;
    if (warm) names.forEach((n, i) => { points[i] ??= last.places.has(n) ? { ...last.places.get(n), fixed: false } : undefined; });
    const settled = [...points.keys()].filter(i => points[i]), guess = firstGuess(hops);
    names.forEach((_, i) => {
      const near = settled.length ? points[settled.reduce((b, j) => hops[i][j] < hops[i][b] ? j : b)] : guess[i];
      // The offset parts nodes that would start at one spot.
      points[i] ??= { x: near.x + 0.1 * unit * Math.cos(2.4 * i), y: near.y + 0.1 * unit * Math.sin(2.4 * i) };
    });
    const affordable = Math.ceil(1e7 / names.length ** 2);
    relax(points, hops, unit, Math.min(warm ? 30 : 250, affordable));
    if (!warm && !surveyed) level(points);
  }
  last = { key, surveyed, places: new Map(names.map((n, i) => [n, points[i]])) };
  return last.places;
}
