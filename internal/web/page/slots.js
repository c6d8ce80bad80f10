// Shows the frame of each slotted interface.

import { byId, fill, html, name, note, path } from "./dom.js";
import * as text from "./text.js";

// STATES is in the order of the legend. A state's uses get its letters in turn.
const STATES = { control: "", reserved: "ABCDEFGHIJKLMNOPQRSTUVWXYZ", held: "", leased: "abcdefghijklmnopqrstuvwxyz", turn: "", blocked: "", free: "" };

function showFrame(frame) {
  const uses = new Map();
  const useOf = slot => {
    const letters = STATES[slot.state], key = JSON.stringify(letters ? [slot.state, slot.from, slot.to, slot.flow] : slot.state);
    if (!uses.has(key)) {
      const earlier = [...uses.values()].filter(u => u.state === slot.state).length;
      uses.set(key, { ...slot, slots: 0, mark: letters ? letters[earlier] ?? "+" : "" });
    }
    return uses.get(key);
  };
  const cells = frame.slots.map(slot => {
    const use = useOf(slot), title = [`${slot.index}: ${slot.state}`, slot.from && `${slot.from} → ${slot.to ?? "any"}`, slot.flow];
    use.slots++;
    return html("div", { class: `slot ${slot.state}`, title: title.filter(Boolean).join(", ") }, use.mark);
  });
  const order = Object.keys(STATES), time = slots => text.millis(slots * frame.slot_us / 1000);
  return [
    note(name(frame.interface), `: ${time(cells.length)} in ${cells.length} slots`),
    html("div", { class: "frame" }, cells),
    html("p", { class: "legend" }, [...uses.values()].sort((a, b) => order.indexOf(a.state) - order.indexOf(b.state)).map(u =>
      html("span", {}, html("i", { class: `slot ${u.state}` }, u.mark), u.mark && u.flow ? name(u.flow) : u.state,
        u.mark && u.from && [" ", path([u.from, u.to ?? "any"])], `, ${time(u.slots)}`))),
  ];
}

export function showSlots({ slots }) {
  fill(byId("slots"), slots.length === 0 ? note("No interface keeps a slot table.") : slots.map(showFrame));
}
