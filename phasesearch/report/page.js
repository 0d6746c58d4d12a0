// Draws the charts that encoding.py stored in the page, and lets the reader zoom them.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const BLANK = 65535;
const PIXELS_PER_POINT = 1.33;

function decode(index, Type) {
  return new Type(Uint8Array.from(atob(data.arrays[index]), (letter) => letter.charCodeAt(0)).buffer);
}

function colourOf(value, scale) {
  const ramp = data.ramps[scale.colours];
  const share = (value - scale.limits[0]) / (scale.limits[1] - scale.limits[0]);
  return ramp[Math.round(Math.min(1, Math.max(0, share)) * (ramp.length - 1))];
}

// Round values within [low, high], about `count` of them, each with its label.
function ticks([low, high], count, least = 0) {
  const rough = (high - low) / Math.max(count, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, power * [1, 2, 5, 10].find((factor) => factor * power >= rough));
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const found = [];
  for (let n = Math.ceil(low / step - 1e-9); n * step <= high + step * 1e-9 && found.length < 50; n++) {
    found.push([n * step, (n * step + 0).toFixed(digits).replace("-", "−")]);
  }
  return found;
}

// A layer with its arrays decoded, and an image's pixels painted.
function unpack(layer, scale) {
  for (const [name, index] of Object.entries(layer.arrays)) layer[name] = decode(index, Float32Array);
  if (layer.kind !== "Image") return layer;
  const [across, down] = [layer.x.length, layer.y.length];
  layer.values = Float32Array.from(decode(layer.depths, Uint16Array), (depth) =>
    depth === BLANK ? NaN : layer.high - depth * layer.step);
  const pixels = new ImageData(across, down);
  layer.values.forEach((value, k) => {
    const place = (down - 1 - (k % down)) * across + Math.floor(k / down);
    if (!Number.isNaN(value)) pixels.data.set([...colourOf(value, scale), 255], 4 * place);
  });
  layer.picture = Object.assign(document.createElement("canvas"), { width: across, height: down });
  layer.picture.getContext("2d").putImageData(pixels, 0, 0);
  return layer;
}

const painters = {
  Line(pen, { x, y, dashed, width }, plot) {
    pen.lineWidth = width * PIXELS_PER_POINT;
    pen.setLineDash(dashed ? [6, 4] : []);
    let joined = false;
    x.forEach((_, k) => {
      const known = Number.isFinite(x[k] + y[k]);
      if (known) pen[joined ? "lineTo" : "moveTo"](...plot.toPixel(x[k], y[k]));
      joined = known;
    });
    pen.stroke();
  },
  Band(pen, { x, low, high }, plot) {
    x.forEach((_, k) => pen.lineTo(...plot.toPixel(x[k], high[k])));
    for (let k = x.length - 1; k >= 0; k--) pen.lineTo(...plot.toPixel(x[k], low[k]));
    pen.globalAlpha = 0.25;
    pen.fill();
  },
  Dots(pen, { x, y, values, marker, size }, plot) {
    const radius = (size * PIXELS_PER_POINT * (values ? plot.magnification() : 1)) / 2;
    pen.lineWidth = marker === "o" ? 0.4 : size / 4;
    x.forEach((_, k) => {
      const [left, top] = plot.toPixel(x[k], y[k]);
      pen.beginPath();
      if (marker === "o") {
        if (values) pen.fillStyle = `rgb(${colourOf(values[k], plot.chart.scale)})`;
        pen.arc(left, top, radius, 0, 2 * Math.PI);
        pen.fill();
      } else {
        for (const rise of marker === "x" ? [radius, -radius] : [0]) {
          pen.moveTo(left - radius, top - rise);
          pen.lineTo(left + radius, top + rise);
        }
      }
      pen.stroke();
    });
  },
  Image(pen, { x, y, picture }, plot) {
    const [halfX, halfY] = [(x[1] - x[0]) / 2, (y[1] - y[0]) / 2];
    const [left, top] = plot.toPixel(x[0] - halfX, y.at(-1) + halfY);
    const [right, bottom] = plot.toPixel(x.at(-1) + halfX, y[0] - halfY);
    pen.imageSmoothingEnabled = plot.chart.scale.unit === "dB";
    pen.drawImage(picture, left, top, right - left, bottom - top);
  },
  Labels(pen, { x, y, texts }, plot) {
    Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 4 });
    texts.forEach((text, k) => {
      pen.strokeText(text, ...plot.toPixel(x[k], y[k]));
      pen.fillText(text, ...plot.toPixel(x[k], y[k]));
    });
  },
};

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

  zoom(factor) {
    this.show(this.view.map(([low, high]) => [-1, 1].map((side) => (low + high + side * factor * (high - low)) / 2)));
  }

  pointer(event) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  press(event) {
    if (event.button !== 0) return;
    this.drag = { from: this.pointer(event), to: this.pointer(event), pans: event.shiftKey };
    if (event.isTrusted) this.canvas.setPointerCapture(event.pointerId);
  }

  move(event) {
    const here = this.pointer(event);
    this.figure.querySelector("output").textContent = this.describe(this.toData(here));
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

  // The data under the pointer: an image's pixel, or else the nearest sample.
  describe([x, y]) {
    const words = (...numbers) => numbers.map((number) => Number(number.toPrecision(5))).join(", ");
    if (this.isPolar) {
      const [angle, level] = [(Math.atan2(y, x) * 180) / Math.PI, this.chart.centre_db + Math.hypot(x, y)];
      return `${angle.toFixed(1)} degrees, ${level.toFixed(1)} dB`;
    }
    const [first] = this.layers;
    if (first.kind === "Image") {
      if (!this.chart.scale.has_bar) return `${x.toFixed(3)}, ${y.toFixed(3)}`;
      const [i, j] = [[x, first.x], [y, first.y]].map(([at, axis]) => Math.round((at - axis[0]) / (axis[1] - axis[0])));
      const value = j >= 0 && j < first.y.length ? first.values[i * first.y.length + j] : NaN;
      return Number.isFinite(value) ? `${first.x[i].toFixed(3)}, ${first.y[j].toFixed(3)}: ${value.toFixed(2)} ${this.chart.scale.unit}` : "";
    }
    const [left, top] = this.toPixel(x, y);
    let [least, text] = [Infinity, ""];
    for (const layer of this.layers.filter((layer) => layer.y)) {
      layer.x.forEach((_, k) => {
        const [across, down] = this.toPixel(layer.x[k], layer.y[k]);
        const gap = Math.hypot(across - left, down - top);
        if (gap <= least) [least, text] = [gap, words(layer.x[k], layer.y[k]) + (layer.values ? `: ${words(layer.values[k])}` : "")];
      });
    }
    return text;
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width) return;
    const { scale } = this.chart;
    this.layers ??= this.chart.layers.map((layer) => unpack(layer, scale));
    this.box = { left: 64, top: 8, width: width - 64 - (scale ? 58 : 14), height: height - 48 };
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
    this.figure.dataset.view = JSON.stringify(this.view);
  }

  drawAxes(pen) {
    const { left, top, width, height } = this.box;
    const counted = ["element", "point", "candidate"].includes(this.chart.x_label);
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

const plots = [...document.querySelectorAll("figure")].map((figure) => new Plot(figure));
const switches = [...document.querySelectorAll("nav button")];
const views = [...document.querySelectorAll(".view")];
for (const chosen of switches) {
  chosen.onclick = () => {
    switches.forEach((button, index) => {
      button.setAttribute("aria-pressed", button === chosen);
      views[index].hidden = button !== chosen;
    });
    plots.forEach((plot) => plot.draw());
  };
}
plots.forEach((plot) => plot.draw());
