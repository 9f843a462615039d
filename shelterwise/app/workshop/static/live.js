// Keeps <main> in step with the server, and picks up again by itself after the server was away. It follows patch.js.

const live = { tag: "", query: "", turn: 0, onReply() {} };

function show(reply) {
  if (reply.html !== undefined) patchHtml(document.querySelector("main"), reply.html);
  live.tag = reply.tag;
  live.onReply(reply);
}

async function refresh() {
  const turn = ++live.turn;
  const reply = await fetch(`state?tag=${live.tag}${live.query}`, { signal: AbortSignal.timeout(8000) })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
  document.getElementById("offline").hidden = reply !== null;
  if (reply && turn === live.turn) show(reply);
}

function keepUp(milliseconds) {
  refresh().finally(() => setTimeout(keepUp, milliseconds, milliseconds));
}
