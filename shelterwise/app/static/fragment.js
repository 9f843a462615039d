// The browser's half of fragment.py.

const TYPED = "input[type=number], input[type=text], input[type=search]";

// Patching, and not replacing, keeps focus, scroll positions, open groups and a slider under the pointer.
function patch(node, wanted) {
  const keyOf = (child) => child.dataset?.slot ?? child.dataset?.id;
  const keyed = new Map([...node.childNodes].filter(keyOf).map((child) => [keyOf(child), child]));
  let next = node.firstChild;
  for (const child of [...wanted.childNodes]) {
    const old = keyOf(child) ? keyed.get(keyOf(child)) : next && !keyOf(next) ? next : null;
    if (old?.nodeName !== child.nodeName) {
      node.insertBefore(child, next);
      continue;
    }
    if (keyOf(child)) {
      // Removing what stands before it spares it a move, which would drop its focus.
      const stays = old.contains(node.getRootNode().activeElement) || old.dataset.slot;
      while (stays && next !== old) {
        const passed = next;
        next = next.nextSibling;
        passed.remove();
      }
      keyed.delete(keyOf(child));
    }
    if (old === next) next = next.nextSibling;
    else node.insertBefore(old, next);
    if (old.nodeType !== Node.ELEMENT_NODE) {
      if (old.nodeValue !== child.nodeValue) old.nodeValue = child.nodeValue;
      continue;
    }
    for (const { name } of [...old.attributes]) if (name !== "open" && !child.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of child.attributes) if (name !== "open" && old.getAttribute(name) !== value) old.setAttribute(name, value);
    if (!old.dataset.slot) patch(old, child);
  }
  while (next) {
    const stale = next;
    next = next.nextSibling;
    stale.remove();
  }
}

function save({ name, content }) {
  const bytes = Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0));
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(new Blob([bytes])), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

async function upload(file, most) {
  if (file.size > most) return { name: file.name, size: file.size };
  const reader = new FileReader();
  await new Promise((done) => { reader.onloadend = done; reader.readAsDataURL(file); });
  return { name: file.name, size: file.size, content: reader.result?.split(",").pop() ?? "" };
}

function becomePage(model, root, view) {
  document.head.append(Object.assign(document.createElement("meta"), { name: "viewport", content: "width=device-width, initial-scale=1" }));
  const address = () => history.replaceState(null, "", location.pathname + model.query);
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
    const template = Object.assign(document.createElement("template"), { innerHTML: model.html });
    patch(root, template.content);
    for (const slot of root.querySelectorAll("[data-slot]:empty")) slot.append(children[slot.dataset.slot]);
    showServersValues();
    const row = root.querySelector("[data-reveal]"), scroller = row?.closest(".scroll");
    if (scroller && row.dataset.id !== revealed) {
      const box = row.getBoundingClientRect(), frame = scroller.getBoundingClientRect();
      if (box.top < frame.top + 40 || box.bottom > frame.bottom) scroller.scrollTop += box.top - frame.top - frame.height / 2;
    }
    revealed = row?.dataset.id;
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
    if (target.files.length) send(target, await upload(target.files[0], Number(target.dataset.most)));
    target.value = "";
  });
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
  model.on("msg:custom", (message) => message.to.startsWith(`${me}:`) && save(message));
  if (model.query !== null) becomePage(model, root, view);
  draw();
  return root;
}
