// Draws a trial's phases, and tells when each reached the screen on LSL's clock.

import { byId, setText } from "./dom.js";
import { request } from "./request.js";

const ANGLES = new Map([["right", 0], ["down", 90], ["left", 180], ["up", 270]]);
const PINGS = 5;

const nextFrame = () => new Promise(requestAnimationFrame);

// LSL's clock minus the browser's, from the quickest of a few round trips.
export async function clockOffset() {
  const trips = [];
  while (trips.length < PINGS) {
    const sent = performance.now();
    const { now } = await request("clock");
    const back = performance.now();
    trips.push({ took: back - sent, offset: now - (sent + back) / 2000 });
  }
  return trips.sort((a, b) => a.took - b.took)[0].offset;
}

export function loadPrompt(name) {
  setText("prompt", name);
  byId("prompt").classList.toggle("above", name === "down");
  byId("arrow").classList.toggle("absent", !ANGLES.has(name));
  byId("arrow").style.setProperty("--angle", `${ANGLES.get(name) ?? 0}deg`);
}

// What is changed in one frame is on the screen when the next one begins. Gives that time.
export async function draw(phase) {
  await nextFrame();
  byId("stage").dataset.phase = phase;
  return (await nextFrame()) / 1000;
}
