// The one line that says whether the predictions can be trusted right now.

import { setText } from "./dom.js";
import { longestStep } from "./plot.js";

const SILENCE_S = 3;
const REASONS = {
  gap: "samples were lost",
  clock: "the stream's clock jumped",
  rate: "the stream's rate is not what it declares",
  nan: "a channel sends NaN",
  flat: "a channel is flat",
  railed: "a channel is railed",
  amplitude: "the amplitude is far from that in training",
  seam: "the recording was cut here",
};

// Gives [kind, title, detail]; the kind is live, invalid, lost or waiting.
export function conditionOf(store, connected) {
  if (!connected || store?.news && store.silence > SILENCE_S) {
    return ["lost", "No connection", "The program behind this page has ended, or does not answer."];
  }
  if (!store?.news) return ["waiting", "Connecting", ""];
  const { now, status, status_time, decoder_connected, replay } = store.news;
  if (replay?.paused) return ["waiting", "Paused", "The replay sends nothing until you resume it."];
  if (!status_time) return ["waiting", "Waiting for the decoder", `No decoder publishes as '${store.setup.out}' yet.`];
  if (status.state === "stopped") return ["lost", "Decoder stopped", "Start it again, and this page carries on."];
  if (status.state === "ended") return ["lost", "Stream ended", "Its source has closed it."];
  if (!decoder_connected || now - status_time > SILENCE_S) {
    return ["lost", "Decoder lost", "It has ended or hangs. This page carries on when it returns."];
  }
  if (status.state === "lost") return ["lost", "Stream lost", "No samples arrive. The decoder keeps trying to reconnect."];
  if (status.state !== "running") return ["waiting", "Waiting for the stream", "The decoder has no signal yet."];
  if (store.scoredAt === -Infinity) return ["waiting", "Filling the first window", ""];
  if (now - store.scoredAt > Math.max(1, longestStep(store.scores[0].times))) {
    return ["invalid", "No prediction", `The last one came ${(now - store.scoredAt).toFixed(0)} s ago.`];
  }
  if (!store.newest.every(Number.isFinite)) return ["invalid", "Prediction not valid", whyInvalid(status)];
  return ["live", "Live", ""];
}

function whyInvalid({ reason, bad_channels }) {
  const names = Object.keys(bad_channels ?? {});
  const more = names.length > 6 ? ` and ${names.length - 6} more` : "";
  const cause = REASONS[reason] ?? reason ?? "its window holds bad data";
  return names.length ? `${cause}: ${names.slice(0, 6).join(", ")}${more}` : cause;
}

export function showCondition([kind, title, detail]) {
  document.body.dataset.condition = kind;
  document.title = `${title} · motorloop`;
  setText("condition-title", title);
  setText("condition-detail", detail);
}
