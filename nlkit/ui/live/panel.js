// One panel on the page: its canvas, its clock, and what the pointer and the keyboard do on it.
const DOUBLE_CLICK_MS = 500;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// The page is touched only where something changed: JupyterLab's style sheets make every change dear.
function update(object, properties) {
  for (const [name, value] of Object.entries(properties)) if (object[name] !== value) object[name] = value;
}

// A cleared context, on which a unit is one CSS pixel however dense the screen is.
function penFor(canvas, width, height) {
  update(canvas, { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width + 1, height + 1);
  return pen;
}

const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
const brief = (value) => String(Number(value.toPrecision(4))).replace("-", "−");

class PanelView {
  time = 0;
  chosen = 0; // the marker that the keys move
  playing = !matchMedia("(prefers-reduced-motion: reduce)").matches;

  constructor(figure, parent) {
    this.figure = figure;
    this.el = element("div", parent, { className: "nlkit-panel" });
    this.canvas = element("canvas", this.el, { role: "img", panel: this });
    this.tip = element("div", this.el, { className: "nlkit-tip", hidden: true });
    this.player = element("div", this.el, { className: "nlkit-player", hidden: true });
    this.button = element("button", this.player, { onclick: () => this.play(!this.playing) });
    this.scrubber = element("input", this.player, { type: "range", min: 0, ariaLabel: "time" });
    this.scrubber.oninput = () => this.play(false, this.scrubber.valueAsNumber);
    for (const type of ["pointerdown", "pointermove", "pointerup", "pointercancel", "pointerleave", "keydown", "blur"]) {
      this.canvas.addEventListener(type, (event) => this.box && this[type](event));
    }
    // A touch on a marker drags it; anywhere else it scrolls the page.
    this.canvas.addEventListener("touchstart", (event) => this.press?.grip >= 0 && event.preventDefault(), { passive: false });
    this.observers = [
      new ResizeObserver(([{ contentRect }]) => this.set({ size: [contentRect.width, contentRect.height] })),
      new IntersectionObserver((entries) => this.set({ inSight: entries.at(-1).isIntersecting })),
    ];
    this.observers.forEach((observer) => observer.observe(this.canvas));
  }

  show(data, grips) {
    this.data = data;
    this.grips = grips;
    const keys = grips.length ? ". Enter chooses a marker, and the arrow keys move it." : "";
    update(this.canvas, { ariaLabel: (data.title || data.name) + keys, tabIndex: grips.length ? 0 : -1 });
    update(this.player, { hidden: !data.clock });
    update(this.scrubber, { hidden: !data.clock?.times, max: String((data.clock?.times?.length ?? 1) - 1) });
    if (data.clock?.times && !this.playing && !this.time) this.time = data.clock.start;
    if (this.held && !grips[this.held.grip]) this.held = null;
    if (this.held && !this.press && !this.figure.scene.moving) this.held.at = grips[this.held.grip].at;
    this.play(this.playing);
    // An answer mostly arrives between two frames of the page, so it is painted in that wait. A canvas puts
    // its work off until its pixels are asked for.
    if (this.figure.scene.moving && this.paint()) createImageBitmap(this.canvas).then((pixels) => pixels.close());
  }

  play(playing, time = this.time) {
    this.playing = playing;
    this.time = time;
    this.before = null;
    update(this.button, { textContent: playing ? "❚❚" : "▶", ariaLabel: playing ? "Pause" : "Play" });
    this.redraw();
  }

  set(state) {
    Object.assign(this, state);
    this.redraw();
  }

  redraw() {
    this.stale = true;
    this.request ??= requestAnimationFrame((now) => {
      this.request = null;
      const { clock } = this.data;
      // The clock waits while a control moves, which leaves the processor to the answer.
      const running = clock && this.playing && this.inSight && !this.figure.dead && !this.figure.scene.moving;
      if (running) this.time += (clock.rate * Math.min(now - (this.before ?? now), 100)) / 1000;
      this.before = running ? now : null;
      if (this.stale && !this.paint()) return;
      this.canvas.dispatchEvent(new Event("painted"));
      if (running) this.redraw();
    });
  }

  // Whether it painted: a panel that is out of sight waits.
  paint() {
    if (!this.size?.[0] || (this.box && !this.inSight)) return false;
    const { clock, note } = this.data;
    if (clock?.times) {
      this.scrubber.value = Math.floor(this.time) % clock.times.length;
      note.text = `t = ${Number(clock.times[this.scrubber.valueAsNumber].toPrecision(4))}`;
    }
    this.box = plotBox(this.data, ...this.size);
    const held = this.held && { ...this.held, from: this.grips[this.held.grip].at };
    paintPanel(penFor(this.canvas, ...this.size), this.data, this.box, this.figure.look, this.time, held);
    this.stale = false;
    this.showReading();
    return true;
  }

  // Where things are. A "pixel" is on the canvas, and a "point" is in the data's coordinates.

  pixel(event) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  toPixel([x, y]) {
    return [this.box.x(x), this.box.y(y)];
  }

  toPoint([across, down]) {
    return [this.box.x.invert(across), this.box.y.invert(down)];
  }

  // The point at a pixel, or null outside the axes.
  pointAt([across, down]) {
    const { left, right, top, bottom } = this.box;
    const inside = left <= across && across <= right && top <= down && down <= bottom;
    return inside ? this.toPoint([across, down]) : null;
  }

  // The index of the marker under the pointer, or -1.
  gripAt(event) {
    const distances = this.grips.map((grip) => distance(this.toPixel(grip.at), this.pixel(event)));
    const least = Math.min(...distances);
    return least < (event.pointerType === "touch" ? 24 : 14) ? distances.indexOf(least) : -1;
  }

  // {name: value} of the data nearest to a pixel, or null if there is none near.
  readingAt(pixel) {
    let best = null;
    for (const mark of this.data.marks.filter(({ kind }) => kind === "readings")) {
      if (mark.any_height && !this.pointAt(pixel)) continue;
      mark.x.forEach((x, index) => {
        const away = mark.any_height ? Math.abs(this.box.x(x) - pixel[0]) : distance(this.toPixel([x, mark.y[index]]), pixel);
        if (away < (best?.away ?? (mark.any_height ? Infinity : 20))) best = { mark, index, away };
      });
    }
    if (!best) return null;
    const index = best.mark.on_top ? this.topmost(best.mark, best.index) : best.index;
    const entries = Object.entries(best.mark.columns).map(([name, values]) => [name, values[index]]);
    return Object.fromEntries(entries.filter(([, value]) => Number.isFinite(value)));
  }

  // Of the curves that are drawn over each other at this point, the reader sees the one on top.
  topmost({ x, y, columns, on_top }, index) {
    const heights = columns[on_top];
    const spot = this.toPixel([x[index], y[index]]);
    let top = index;
    heights.forEach((height, other) => {
      const covers = height > heights[top] + 0.02 && distance(this.toPixel([x[other], y[other]]), spot) < 2;
      if (covers) top = other;
    });
    return top;
  }

  // What the reader does

  // Put a marker as near to a point as its sliders and the axes allow.
  move(grip, point, down) {
    const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
    const at = [this.data.x, this.data.y].map(({ low, high }, axis) => {
      return clamp(clamp(point[axis], low, high), ...this.grips[grip].limits[axis]);
    });
    this.held = { grip, at };
    this.chosen = grip;
    this.redraw();
    this.figure.owner.drag({ grip, at, down });
  }

  click(at, grip, reading) {
    this.figure.owner.click?.({ panel: this.data.name, at, marker: this.grips[grip]?.at ?? null, reading });
  }

  pointerdown(event) {
    if (event.button !== 0 || this.figure.dead) return;
    const grip = this.gripAt(event);
    const marker = this.grips[grip] && this.toPixel(this.grips[grip].at);
    this.press = { from: this.pixel(event), time: event.timeStamp, grip, marker, moved: false };
    this.canvas.setPointerCapture(event.pointerId);
  }

  pointermove(event) {
    const { press } = this;
    if (!press) return this.hover(event);
    const pixel = this.pixel(event);
    press.moved ||= distance(pixel, press.from) >= this.slack(event);
    this.pointerleave({});
    if (!press.moved || !this.grips[press.grip]) return;
    // The marker moves as far as the pointer has, wherever it was grabbed.
    const shifted = press.marker.map((start, axis) => start + pixel[axis] - press.from[axis]);
    this.move(press.grip, this.toPoint(shifted), true);
  }

  // How many pixels make a drag. A hand trembles in a click, which matters only where a click does something.
  slack(event) {
    const grip = this.grips[this.press.grip];
    const trembles = event.pointerType === "touch" ? 8 : 2;
    if (!grip) return trembles + 2;
    return grip.removable && event.timeStamp - this.press.time < DOUBLE_CLICK_MS ? trembles : 0.5;
  }

  pointerup(event) {
    const { press, lastClick } = this;
    if (press && !press.moved) {
      const isDouble = lastClick && press.time - lastClick.time < DOUBLE_CLICK_MS && distance(press.from, lastClick.from) < 6;
      if (!isDouble) this.click(this.pointAt(press.from), press.grip, this.readingAt(press.from));
      this.lastClick = press;
      this.hover(event);
    }
    this.pointercancel();
  }

  pointercancel() {
    if (this.press?.moved && this.held) this.move(this.held.grip, this.held.at, false);
    this.dragged = this.press?.moved && this.press.grip >= 0;
    this.press = null;
    this.blur();
  }

  hover(event) {
    this.pointed = this.pixel(event);
    this.read = null;
    const reading = this.showReading();
    const cursor = reading?.["|λ|"] && this.figure.owner.click ? "pointer" : "";
    update(this.canvas.style, { cursor: this.gripAt(event) >= 0 ? "grab" : cursor });
  }

  // A tap leaves its reading on the screen, so that is read again from every new frame.
  showReading() {
    const pixel = this.pointed;
    if (!pixel || this.read === this.data) return;
    this.read = this.data;
    const reading = this.readingAt(pixel);
    const point = this.pointAt(pixel);
    const { x, y } = this.data;
    let lines = [];
    if (reading) lines = Object.entries(reading).map(([name, value]) => `${name} = ${brief(value)}`);
    else if (point && x.label && y.label) lines = ["At the pointer:", `${x.label} = ${brief(point[0])}`, `${y.label} = ${brief(point[1])}`];
    update(this.tip, { hidden: !lines.length, textContent: lines.join("\n") });
    const shift = pixel[0] > this.size[0] / 2 ? "-100% - 14px" : "14px";
    this.tip.style.transform = `translate(calc(${pixel[0]}px + ${shift}), ${Math.min(pixel[1] + 8, this.size[1] - 76)}px)`;
    return reading;
  }

  pointerleave(event) {
    if (event.pointerType === "touch") return;
    this.pointed = null;
    update(this.tip, { hidden: true });
  }

  keydown(event) {
    if (!this.grips.length || this.figure.dead || event.ctrlKey || event.metaKey || event.altKey) return;
    const grip = Math.min(this.chosen, this.grips.length - 1);
    if (event.key in ARROWS) {
      const { at, steps } = { ...this.grips[grip], ...this.held };
      const count = event.shiftKey ? 10 : 1;
      const point = at.map((value, axis) => value + count * ARROWS[event.key][axis] * steps[axis]);
      this.move(grip, point, false);
    } else if ((event.key === "Enter" && !event.shiftKey) || event.key === " ") {
      const next = this.held ? (grip + 1) % this.grips.length : grip;
      this.set({ chosen: next, held: { grip: next, at: this.grips[next].at } });
    } else if (["Delete", "Backspace"].includes(event.key) && (this.held || this.dragged)) {
      this.click(null, grip, null);
      this.set({ held: null, dragged: false }); // or the key's repeat would take the next marker too
    } else {
      return;
    }
    event.preventDefault();
    event.stopPropagation();
  }

  blur() {
    if (!this.press) this.set({ held: null });
  }

  remove() {
    cancelAnimationFrame(this.request);
    this.observers.forEach((observer) => observer.disconnect());
    this.el.remove();
  }
}
