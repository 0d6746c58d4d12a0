// One chart on its canvas, which the reader can zoom, and read by mouse, touch or keyboard.

const KEY_STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
const KEY_ZOOMS = { "+": 0.5, "=": 0.5, "-": 2 };

class Plot {
  constructor(figure) {
    this.figure = figure;
    this.chart = data.charts[figure.dataset.chart];
    this.canvas = figure.querySelector("canvas");
    this.view = [this.chart.x_range, this.chart.y_range];
    this.isPolar = this.chart.centre_db !== null;
    this.keepsShape = this.isPolar || Boolean(this.chart.scale);
    for (const button of figure.querySelectorAll("[data-zoom]")) {
      button.onclick = () => (button.dataset.zoom === "reset" ? this.reset() : this.zoom(Number(button.dataset.zoom)));
    }
    this.canvas.ondblclick = () => this.reset();
    this.canvas.onpointerdown = (event) => this.press(event);
    this.canvas.onpointermove = (event) => this.move(event);
    this.canvas.onpointerup = () => this.release();
    this.canvas.onkeydown = (event) => this.type(event);
    this.canvas.onpointercancel = () => { this.drag = null; this.draw(); };
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  toPixel(x, y) {
    const [[[x0, x1], [y0, y1]], box] = [this.view, this.box];
    return [box.left + ((x - x0) / (x1 - x0)) * box.width, box.top + ((y1 - y) / (y1 - y0)) * box.height];
  }

  toData([left, top]) {
    const [[[x0, x1], [y0, y1]], box] = [this.view, this.box];
    return [x0 + ((left - box.left) / box.width) * (x1 - x0), y1 - ((top - box.top) / box.height) * (y1 - y0)];
  }

  // How much larger than in pattern.png a map's distances are drawn.
  magnification() {
    const [[x0, x1], [whole0, whole1]] = [this.view[0], this.chart.x_range];
    return ((this.box.width / 245) * (whole1 - whole0)) / (x1 - x0);
  }

  show(view) {
    const whole = [this.chart.x_range, this.chart.y_range];
    const shares = view.map(([low, high], axis) => (high - low) / (whole[axis][1] - whole[axis][0]));
    if (shares.every((share) => share > 1e-5 && share < 1e4)) this.view = view;
    this.draw();
  }

  reset() {
    this.show([this.chart.x_range, this.chart.y_range]);
  }

  // After a touch or a key, it keeps the place that was read in the middle, as those cannot drag a box.
  zoom(factor) {
    this.show(this.view.map(([low, high], axis) => {
      const isFollowed = this.followsCursor && !this.isPolar && Number.isFinite(this.spot?.[axis]);
      const middle = isFollowed ? this.spot[axis] : (low + high) / 2;
      return [-1, 1].map((side) => middle + (side * factor * (high - low)) / 2);
    }));
  }

  pointer(event) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  press(event) {
    this.point(event);
    if (event.button !== 0 || event.pointerType === "touch") return;
    this.drag = { from: this.pointer(event), to: this.pointer(event), pans: event.shiftKey };
    if (event.isTrusted) this.canvas.setPointerCapture(event.pointerId);
  }

  move(event) {
    const here = this.pointer(event);
    this.point(event);
    if (!this.drag) return;
    const [before, now] = [this.toData(this.drag.to), this.toData(here)];
    this.drag.to = here;
    const shifted = this.view.map((range, axis) => range.map((end) => end + before[axis] - now[axis]));
    this.show(this.drag.pans ? shifted : this.view);
  }

  // Zooms to the dragged box. A thin box zooms one axis only, but a map keeps its shape.
  release() {
    const { drag } = this;
    this.drag = null;
    if (!drag || drag.pans) return;
    const dragged = [0, 1].map((axis) => Math.abs(drag.to[axis] - drag.from[axis]) > 12);
    const corners = [this.toData(drag.from), this.toData(drag.to)];
    const box = [0, 1].map((axis) => corners.map((corner) => corner[axis]).sort((a, b) => a - b));
    const widths = this.view.map(([low, high]) => high - low);
    const share = Math.max(...box.map(([low, high], axis) => (high - low) / widths[axis]));
    if (this.keepsShape && dragged.includes(true)) {
      this.show(box.map(([low, high], axis) => [-1, 1].map((side) => (low + high + side * share * widths[axis]) / 2)));
    } else {
      this.show(box.map((range, axis) => (dragged[axis] ? range : this.view[axis])));
    }
  }

  point(event) {
    const [x, y] = this.toData(this.pointer(event));
    this.followsCursor = event.pointerType === "touch";
    this.readAt(this.isPolar ? [(Math.atan2(y, x) * 180) / Math.PI, 0] : [x, y]);
  }

  // An arrow moves by a round step, or with Shift by ten. + and - zoom, and 0 resets.
  type(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const [steps, factor] = [KEY_STEPS[event.key], KEY_ZOOMS[event.key]];
    if (!(steps || factor || event.key === "0")) return;
    event.preventDefault();
    this.followsCursor = true;
    if (!steps) return factor ? this.zoom(factor) : this.reset();
    const ranges = this.isPolar ? [[-180, 180], [0, 1]] : this.view;
    this.readAt(ranges.map(([low, high], axis) => {
      const least = !axis && COUNTED.includes(this.chart.x_label) ? 1 : 0;
      const step = Math.max(least, 10 ** Math.floor(Math.log10((high - low) / 30)));
      const from = Math.round((this.cursor?.[axis] ?? (low + high) / 2) / step);
      return Math.min(high, Math.max(low, step * (from + steps[axis] * (event.shiftKey ? 10 : 1))));
    }));
  }

  readAt(cursor) {
    this.readings ??= this.chart.readings.map((layer) => unpack(layer)).filter((layer) => layer.x.length);
    if (!this.readings.length) return;
    const { spot, text } = read(this.chart, this.readings, cursor);
    Object.assign(this, { cursor, spot });
    this.figure.querySelector("output").textContent = text;
    this.draw();
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width) return;
    const { scale } = this.chart;
    this.layers ??= this.chart.layers.map((layer) => unpack(layer, scale));
    this.box = { left: 54, top: 8, width: width - 54 - (scale ? 58 : 14), height: height - 48 };
    if (this.keepsShape) {
      this.box.height = Math.min(this.box.width / this.chart.aspect, this.box.height);
      this.box.width = this.box.height * this.chart.aspect;
    }
    Object.assign(this.canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const pen = this.canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    if (!this.isPolar) this.drawAxes(pen);
    if (scale?.has_bar) this.drawScale(pen, scale);
    pen.beginPath();
    pen.rect(this.box.left, this.box.top, this.box.width, this.box.height);
    pen.clip();
    for (const layer of this.layers) {
      pen.save();
      Object.assign(pen, { strokeStyle: layer.colour, fillStyle: layer.colour, lineWidth: 1.6, lineJoin: "round" });
      pen.beginPath();
      painters[layer.kind](pen, layer, this);
      pen.restore();
    }
    if (this.drag && !this.drag.pans) {
      const { from, to } = this.drag;
      pen.fillStyle = "#1f5fbf33";
      pen.fillRect(...from, to[0] - from[0], to[1] - from[1] || 1);
    }
    if (this.spot && !matchMedia("print").matches) this.drawCursor(pen);
    this.figure.dataset.ranges = JSON.stringify(this.view);
    this.figure.dataset.box = JSON.stringify(this.box);
  }

  drawCursor(pen) {
    const { left, top, width, height } = this.box;
    const [across, down] = this.toPixel(...this.spot);
    pen.beginPath();
    if (this.isPolar) {
      const [turn, reach] = [(this.spot[0] * Math.PI) / 180, 2 * this.chart.x_range[1]];
      pen.moveTo(...this.toPixel(0, 0));
      pen.lineTo(...this.toPixel(reach * Math.cos(turn), reach * Math.sin(turn)));
    } else {
      pen.rect(across, top, 0, height);
      if (Number.isFinite(down)) pen.rect(left, down, width, 0);
    }
    Object.assign(pen, { strokeStyle: "#e08a00", lineWidth: 1 }).stroke();
  }

  drawAxes(pen) {
    const { left, top, width, height } = this.box;
    const counted = COUNTED.includes(this.chart.x_label);
    Object.assign(pen, { font: "12px system-ui, sans-serif", fillStyle: "#394252", strokeStyle: "#e9ecef" });
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    for (const [x, label] of ticks(this.view[0], width / 55, counted ? 1 : 0)) {
      pen.strokeRect(this.toPixel(x, 0)[0], top, 0, height);
      pen.fillText(label, this.toPixel(x, 0)[0], top + height + 12);
    }
    pen.fillText(this.chart.x_label, left + width / 2, top + height + 30);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText(this.chart.y_label, -top - height / 2, 8);
    pen.restore();
    pen.textAlign = "right";
    for (const [y, label] of ticks(this.view[1], height / 32)) {
      pen.strokeRect(left, this.toPixel(0, y)[1], width, 0);
      pen.fillText(label, left - 5, this.toPixel(0, y)[1]);
    }
    pen.strokeStyle = "#8a93a0";
    pen.strokeRect(left, top, width, height);
  }

  drawScale(pen, scale) {
    const { top, height } = this.box;
    const [left, [low, high], ramp] = [this.box.left + this.box.width + 8, scale.limits, data.ramps[scale.colours]];
    pen.textAlign = "left";
    for (const [value, label] of ticks(scale.limits, 7)) {
      pen.fillText(label, left + 16, top + ((high - value) / (high - low)) * height);
    }
    pen.fillStyle = pen.createLinearGradient(0, top + height, 0, top);
    ramp.forEach((colour, k) => pen.fillStyle.addColorStop(k / (ramp.length - 1), `rgb(${colour})`));
    pen.fillRect(left, top, 12, height);
  }
}
