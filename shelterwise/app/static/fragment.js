// The browser's half of fragment.py. patch.js is put before it.

const TYPED = "input[type=number], input[type=text], input[type=search]";

function save({ name, content }) {
  const bytes = Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0));
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(new Blob([bytes])), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

async function base64(blob) {
  const reader = new FileReader();
  await new Promise((done) => { reader.onloadend = done; reader.readAsDataURL(blob); });
  return reader.result?.split(",").pop() ?? "";
}

async function upload(file, most) {
  return { name: file.name, size: file.size, content: file.size > most ? undefined : await base64(file) };
}

function becomePage(model, root, view) {
  document.head.append(Object.assign(document.createElement("meta"), { name: "viewport", content: "width=device-width, initial-scale=1" }));
  const address = () => history.replaceState(null, "", location.pathname + model.query);
  if ("paged" in document.body.dataset) address(); // this page replaces another, whose address may no longer fit
  document.body.dataset.paged = "";
  let timer;
  model.on("query", () => { clearTimeout(timer); timer = setTimeout(address, 150); });
  // Controls still move without a server, and the figures beside them would be stale.
  view.model.document?.on_event("connection_lost", () => { address(); view.el.toggleAttribute("offline", true); });
}

export function render({ model, view, el }) {
  const root = Object.assign(document.createElement("div"), { className: "fragment" });
  const children = model.get_child("slots");
  // Panel draws only the children that are attached by now, and a closed tab has no slots yet.
  el.appendChild(Object.assign(document.createElement("div"), { hidden: true })).append(...children);
  const me = Math.random().toString(36).slice(2);
  const offered = [];
  let waiting = [], inFlight = null, sent = 0, gesture = 0, typing = null, revealed = null;

  function flush() {
    if (inFlight || !waiting.length) return;
    inFlight = `${me}:${++sent}`;
    root.setAttribute("aria-busy", "true");
    model.send_msg({ ...waiting.shift(), id: inFlight });
  }

  function send(element, value, replaces) {
    const { action, key = "" } = element.dataset, last = waiting.at(-1);
    if (replaces && last?.action === action && last.key === key) waiting.pop();
    waiting.push({ action, key, value, gesture: `${me}:${gesture}` });
    flush();
  }

  function offer(input, files) {
    send(input, [...files].map((file) => ({ name: file.name, size: file.size, number: offered.push(file) - 1 })));
  }

  async function sendPiece({ number, start, end }) {
    send({ dataset: { action: "piece" } }, await base64(offered[number].slice(start, end)));
  }

  function showServersValues() {
    if (inFlight) return;
    root.removeAttribute("aria-busy");
    for (const control of root.querySelectorAll("input[data-action]:not([type=file]), select[data-action]")) {
      if (control === typing) continue;
      if (control.type === "checkbox") control.checked = control.defaultChecked;
      else control.value = control.defaultValue ?? control.querySelector("[selected]")?.value ?? "";
    }
  }

  function draw() {
    patchHtml(root, model.html);
    for (const slot of root.querySelectorAll("[data-slot]")) if (!slot.childElementCount) slot.append(children[slot.dataset.slot]);
    showServersValues();
    const row = root.querySelector("[data-reveal]"), scroller = row?.closest(".scroll");
    if (scroller && row.dataset.id !== revealed) {
      const box = row.getBoundingClientRect(), frame = scroller.getBoundingClientRect();
      if (box.top < frame.top + 40 || box.bottom > frame.bottom) scroller.scrollTop += box.top - frame.top - frame.height / 2;
    }
    revealed = row?.dataset.id;
    root.querySelector("a[data-go]")?.click();
  }

  root.addEventListener("click", ({ target }) => {
    const element = target.closest("[data-action], [data-copy-link]");
    if (!element || element.matches("input, select, :disabled")) return;
    if (element.dataset.action) return send(element, element.value ?? "");
    const field = element.parentNode.querySelector("input");
    field.value = location.origin + location.pathname + element.dataset.copyLink;
    field.hidden = false;
    field.select();
    if (document.execCommand("copy")) element.textContent = "Copied"; // unlike the clipboard API, works on plain HTTP
  });
  root.addEventListener("input", ({ target }) => {
    if (target.matches(TYPED)) typing = target;
    if (target.matches("[data-action]:is([type=range], [type=search])")) send(target, target.value, true);
  });
  root.addEventListener("change", async ({ target }) => {
    gesture++;
    if (target === typing && target.type !== "search") typing = null;
    if (!target.matches("[data-action]:not([type=range], [type=search])")) return;
    if (target.type !== "file") return send(target, target.type === "checkbox" ? target.checked : target.value, true);
    if (target.multiple) offer(target, target.files);
    else if (target.files.length) send(target, await upload(target.files[0], Number(target.dataset.most)));
    target.value = "";
  });
  for (const kind of ["dragover", "dragleave", "drop"]) {
    root.addEventListener(kind, (event) => {
      const zone = event.target.closest?.("[data-drop]"), input = zone?.querySelector("input[multiple]");
      if (!input || !event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      zone.toggleAttribute("data-over", kind === "dragover");
      if (kind === "drop") offer(input, event.dataTransfer.files);
    });
  }
  root.addEventListener("focusout", () => { typing = null; });
  // JupyterLab would take these keys as its own shortcuts.
  root.addEventListener("keydown", (event) => event.stopPropagation());
  view.el.dataset.lmSuppressShortcuts = "true";

  model.on("html", draw);
  model.on("answered", () => {
    if (model.answered === inFlight) inFlight = null;
    flush();
    showServersValues();
  });
  model.on("msg:custom", (message) => message.to.startsWith(`${me}:`) && (message.piece ? sendPiece(message.piece) : save(message)));
  if (model.query !== null) becomePage(model, root, view);
  draw();
  return root;
}
