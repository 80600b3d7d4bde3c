// Runs the trials that the server has planned.

import { byId, element, setText } from "./dom.js";
import { request } from "./request.js";
import { clockOffset, draw, loadPrompt } from "./stage.js";

// A rest of changing length keeps the next prompt from being foreseen.
const REST_JITTER_S = 1;

let running = null;

const until = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds - performance.now()));

async function runTrials(stopped) {
  let plan = await request("cue", { action: "start" });
  let drawn = await draw("rest");
  while (plan.next !== null) {
    Object.assign(byId("progress"), { max: plan.trials, value: plan.done });
    loadPrompt(plan.next);
    const offset = await clockOffset();
    const steps = [
      [plan.rest_s + Math.random() * REST_JITTER_S, "prepare", "prepare"],
      [plan.prepare_s, "prompt", "prompt"],
      [plan.prompt_s, "rest", "end"],
    ];
    for (const [wait, phase, action] of steps) {
      await until(drawn + wait);
      stopped.throwIfAborted();
      drawn = await draw(phase);
      stopped.throwIfAborted();
      plan = await request("cue", { action, turn: plan.turn, time: drawn + offset });
    }
  }
  return plan;
}

async function start() {
  const run = (running = new AbortController());
  setText("problem", "");
  showStage(true);
  byId("stage").dataset.phase = "rest";
  document.documentElement.requestFullscreen?.().catch(() => {});
  navigator.wakeLock?.request().catch(() => {});
  try {
    showMenu(await runTrials(run.signal));
  } catch (error) {
    if (!run.signal.aborted) showProblem(error);
  }
}

function showStage(shown) {
  byId("stage").hidden = !shown;
  byId("menu").hidden = shown;
  if (shown) return;
  running?.abort();
  running = null;
  if (document.fullscreenElement) document.exitFullscreen();
}

function showMenu({ classes, trials, done, next, turn, rest_s, prepare_s, prompt_s }) {
  showStage(false);
  const minutes = Math.ceil(((trials - done) * (rest_s + REST_JITTER_S / 2 + prepare_s + prompt_s)) / 60);
  const progress = turn ? `${done} of ${trials} trials done` : `${trials} trials`;
  setText("title", next === null ? "Done, thank you" : turn ? "Paused" : "Calibration");
  setText("plan", next === null ? `${progress}. The result appears in the terminal.` : `${progress}, about ${minutes} min to go`);
  setText("start", turn ? "Continue" : "Start");
  byId("classes").replaceChildren(...classes.map((name) => element("span", name)));
  byId("instructions").hidden = next === null;
  byId("finish").hidden = !done;
  byId("start").disabled = false;
}

function showProblem(error) {
  showStage(false);
  setText("start", "Continue");
  setText("problem", error.message);
}

const send = (action) => request("cue", { action }).then(showMenu, showProblem);

function pause() {
  if (!running) return;
  showStage(false);
  byId("start").disabled = true;
  send("pause");
}

byId("start").onclick = start;
byId("finish").onclick = () => send("finish");
document.onkeydown = ({ key }) => key === "Escape" && pause();
document.onfullscreenchange = () => document.fullscreenElement || pause();
document.onvisibilitychange = () => document.hidden && pause();
send("look");
