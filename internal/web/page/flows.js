// Shows the flows against their promises, and the refusals.

import { byId, fill, html, name, note, path, pick, span } from "./dom.js";
import * as text from "./text.js";

// The promise, judged as meshd does: on enough packets, and allowing for the
// rounding of measured delays.
const PROMISED_LOSS = 0.005, ENOUGH_PACKETS = 400, DELAY_STEP = 1.05;
// BOUND_AT is where the style sheet draws the promise, in per cent of the track.
const BOUND_AT = 80;
const FRESH_SECONDS = 300, FEW_REFUSALS = 2;

function measure(m, { delay_bound_ms: bound }) {
  const grade = broken => !broken ? "good" : m.packets < ENOUGH_PACKETS ? "fair" : "poor";
  const delay = grade(m.delay_p99_ms > DELAY_STEP * bound), bar = html("div", { class: delay });
  bar.style.width = `${Math.min(100, BOUND_AT * m.delay_p99_ms / bound).toFixed(1)}%`;
  return html("div", { class: "measure" },
    path([m.from, m.to]), ": 99% within ", span(delay, text.millis(m.delay_p99_ms)), ` of ${text.millis(bound)}, `,
    span(grade(m.loss > PROMISED_LOSS), text.loss(m.loss)), " lost",
    html("div", { class: "track" }, bar));
}

function state({ state, reason }) {
  return span({ reserved: reason ? "fair" : "good", lost: "poor" }[state] ?? "fair", state);
}

// promise describes a flow, or one member of a flow to a group.
function promise(f, self) {
  const isEnd = f.path?.[0] === self || f.path?.at(-1) === self;
  return [
    f.path?.length > 0 && note(path(f.path)),
    f.reason && html("p", { class: "poor" }, f.reason),
    f.state === "reserved" && (f.measured?.map(m => measure(m, f)) ??
      note(`Bound ${text.millis(f.delay_bound_ms)}. ${isEnd ? "No traffic has been measured." : "Its ends show what is measured."}`)),
    f.estimated && note("The bound is an estimate: the path has a link without slots."),
  ];
}

export function showFlows({ flows, status }) {
  fill(byId("flows"), flows.length === 0 ? note("No reservation starts, passes or ends here.") : flows.map(f =>
    html("div", { class: "flow" },
      html("p", {}, html("b", {}, pick("flow", f.id)), " ", state(f), f.spec && ` · ${text.request(f.spec)}`),
      f.members?.map(m => html("div", { class: "member" }, "to ", name(m.name), " ", state(m), promise(m, status.name))) ?? promise(f, status.name))));
}

// Ages go by the node's clock alone, which may be far from the browser's.
const secondsSince = (view, refusal) => (Date.parse(view.time) - Date.parse(refusal.time)) / 1000;

// freshReason returns the reason of the latest refusal, while that is news.
export function freshReason(view) {
  const [latest] = view.refusals.recent;
  return latest && secondsSince(view, latest) < FRESH_SECONDS ? latest.reason : "";
}

export function showRefusals(view, all) {
  const { recent } = view.refusals, older = byId("older");
  older.hidden = recent.length <= FEW_REFUSALS;
  fill(older, all ? "Fewer" : `${recent.length - FEW_REFUSALS} older`);
  fill(byId("refusals"), recent.length === 0 ? note("No request made at this node has been refused.") :
    recent.slice(0, all ? undefined : FEW_REFUSALS).map(r =>
      html("div", { class: secondsSince(view, r) < FRESH_SECONDS ? "refusal fresh" : "refusal" },
        html("p", {}, html("b", {}, text.request(r.spec)), " ", span("dim whole", `${text.age(secondsSince(view, r))} ago`)),
        html("p", {}, r.reason))));
}
