// The arrow keys turn the pages here, for a facilitator whose one screen is mirrored.

let screens = [], chosen = "", own = "";

function turnTo(screen) {
  own = screen;
  live.query = screen && `&screen=${encodeURIComponent(screen)}`;
}

live.onReply = (reply) => {
  if (reply.chosen !== chosen) turnTo("");
  ({ screens, chosen } = reply);
};
addEventListener("keydown", ({ key }) => {
  const step = { ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1 }[key];
  if (!step || !screens.length) return;
  turnTo(screens.at((screens.indexOf(own || chosen) + step) % screens.length));
  refresh();
});
keepUp(300);
