// Figures as people read them.

const short = x => String(Number(x.toPrecision(3)));

export function rate(bps) {
  for (const [size, unit] of [[1e9, "Gbit"], [1e6, "Mbit"], [1e3, "kbit"]]) {
    if (bps >= size) return short(bps / size) + unit;
  }
  return Math.round(bps) + "bit";
}

export const millis = ms => `${Number(ms.toFixed(ms < 1 ? 2 : 1))} ms`;
export const percent = share => `${Math.round(100 * share)}%`;
export const loss = share => `${Number((100 * share).toFixed(2))}%`;
export const count = (n, thing) => `${n} ${thing}${n === 1 ? "" : "s"}`;

export function age(seconds) {
  for (const [size, unit] of [[86400, "day"], [3600, "hour"], [60, "minute"]]) {
    if (seconds >= size) return count(Math.floor(seconds / size), unit);
  }
  return "under a minute";
}

// request says what a reservation asked for.
export function request(spec) {
  return [
    `${rate(spec.rate_bps)}${spec.both_ways ? " both ways" : ""} to ${spec.to}`,
    spec.port && `port ${spec.port}`,
    spec.max_delay_ns && `within ${millis(spec.max_delay_ns / 1e6)}`,
    spec.priority && `priority ${spec.priority}`,
    spec.wormhole && "wormhole",
    spec.dry_run && "dry run",
  ].filter(Boolean).join(", ");
}

// quality grades a link, by the name of its style.
export function quality({ delivery, outlook }) {
  if (delivery < 0.7 || outlook === "breaking") return "poor";
  return delivery < 0.9 ? "fair" : "good";
}
