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
  const image = element("img", el);
  const progress = element("progress", el);
  const status = element("div", el, "nlkit-status");
  image.draggable = false;
  status.setAttribute("role", "status");
  let timer, press;

  function awaitRest() {
    clearTimeout(timer);
    timer = setTimeout(() => model.send({ type: "rest", scale: devicePixelRatio }), REST_MS);
  }

  function show() {
    const frame = model.get("frame");
    URL.revokeObjectURL(image.src);
    const painted = { frame: frame.number, moving: frame.moving, grips: JSON.stringify(frame.grips) };
    image.onload = () => Object.assign(image.dataset, painted);
    image.src = URL.createObjectURL(new Blob([frame.image], { type: frame.type }));
    Object.assign(image, { width: frame.width, height: frame.height, alt: frame.alt });
    progress.style.visibility = frame.progress === null ? "hidden" : "visible";
    progress.value = frame.progress ?? 0;
    status.replaceChildren();
    for (const [kind, text] of frame.lines) element("div", status, `nlkit-${kind}`).textContent = text;
    // The status never shrinks, so the sliders below do not bounce under the pointer.
    requestAnimationFrame(() => (status.style.minHeight = `${status.offsetHeight}px`));
    if (frame.moving) awaitRest();
  }

  // In the figure's own pixels, from its lower left corner.
  function position(event) {
    const box = image.getBoundingClientRect();
    const zoom = model.get("frame").width / box.width;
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
    URL.revokeObjectURL(image.src);
  };
}

export default { initialize, render };
