// Shows the kernel's frames, reports the pointer, and says when the reader has rested.
const REST_MS = 200;
const CLICK_PX = 4;

function element(tag, parent, className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className }));
}

function download(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}

function initialize({ model }) {
  model.on("msg:custom", (message, buffers) => {
    // The reply queues behind any new move, which is how a move abandons slow work.
    if (message.type === "more") model.send({ type: "work", ticket: message.ticket });
    if (message.type === "download") download(message.name, buffers[0]);
  });
}

function render({ model, el }) {
  el.classList.add("nlkit-live");
  const image = element("canvas", el);
  const progress = element("progress", el);
  const status = element("div", el, "nlkit-status");
  const { width, height } = model.get("frame");
  Object.assign(image.style, { width: `${width}px`, aspectRatio: `${width} / ${height}` });
  image.setAttribute("role", "img");
  status.setAttribute("role", "status");
  let timer, press, painted = {};

  // The status never shrinks, so the sliders below do not bounce under the pointer.
  const growth = new ResizeObserver(() => (status.style.minHeight = `${status.offsetHeight}px`));
  growth.observe(status);

  function awaitRest() {
    clearTimeout(timer);
    timer = setTimeout(() => model.send({ type: "rest", scale: devicePixelRatio }), REST_MS);
  }

  // The page is touched only where something changed: JupyterLab's style sheets make every change dear.
  async function show() {
    const frame = model.get("frame");
    if (frame.moving) awaitRest();
    const bitmap = await createImageBitmap(new Blob([frame.image]));
    if (frame.number < painted.number) return bitmap.close();
    if (image.width !== bitmap.width) Object.assign(image, { width: bitmap.width, height: bitmap.height });
    image.getContext("2d", { alpha: false }).drawImage(bitmap, 0, 0);
    bitmap.close();
    if (frame.alt !== painted.alt) image.setAttribute("aria-label", frame.alt);
    if (frame.progress !== painted.progress) {
      progress.style.visibility = frame.progress === null ? "hidden" : "visible";
      progress.value = frame.progress ?? 0;
    }
    showStatus(frame.lines);
    painted = image.frame = frame;
    image.dispatchEvent(new Event("frame"));
  }

  function showStatus(lines) {
    while (status.children.length > lines.length) status.lastChild.remove();
    lines.forEach(([kind, text], index) => {
      const line = status.children[index] ?? element("div", status);
      if (!line.firstChild) line.append("");
      if (line.className !== `nlkit-${kind}`) line.className = `nlkit-${kind}`;
      if (line.firstChild.data !== text) line.firstChild.data = text;
    });
  }

  // In the figure's own pixels, from its lower left corner.
  function position(event) {
    const box = image.getBoundingClientRect();
    const zoom = width / box.width;
    return [(event.clientX - box.left) * zoom, (box.bottom - event.clientY) * zoom];
  }

  const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

  function gripAt(at) {
    const { grips, grip_radius } = model.get("frame");
    const distances = grips.map((grip) => distance(grip, at));
    const nearest = Math.min(...distances);
    return nearest <= grip_radius ? distances.indexOf(nearest) : null;
  }

  function report(event, down) {
    const at = position(event);
    press = { ...press, at, down, moved: press.moved || distance(at, press.from) > CLICK_PX };
    model.set("pointer", press);
    model.save_changes();
    awaitRest();
  }

  image.onpointerdown = (event) => {
    if (event.button !== 0) return;
    const from = position(event);
    press = { time: event.timeStamp, from, grip: gripAt(from), moved: false };
    image.setPointerCapture(event.pointerId);
    report(event, true);
  };
  image.onpointermove = (event) => {
    if (press?.down) report(event, true);
    else image.style.cursor = gripAt(position(event)) === null ? "" : "grab";
  };
  image.onpointerup = (event) => press?.down && report(event, false);
  image.onpointercancel = () => {
    if (!press?.down) return;
    press = { ...press, down: false, moved: true };
    model.set("pointer", press);
    model.save_changes();
  };

  model.on("change:frame", show);
  show();
  awaitRest();
  return () => {
    clearTimeout(timer);
    model.off("change:frame", show);
    growth.disconnect();
  };
}

export default { initialize, render };
