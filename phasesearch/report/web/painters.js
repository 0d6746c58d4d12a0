// Decodes the layers that encoding.py stored in the page, and paints each kind.

const data = JSON.parse(document.getElementById("data").textContent);
const BLANK = 65535;
const PIXELS_PER_POINT = 1.33;
const COUNTED = ["element", "point", "candidate"];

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

// A layer with its arrays decoded, and with a scale, an image's pixels painted.
function unpack(layer, scale) {
  for (const [name, index] of Object.entries(layer.arrays)) layer[name] = decode(index, Float32Array);
  if (layer.kind !== "Image") return layer;
  const [across, down] = [layer.x.length, layer.y.length];
  layer.values = Float32Array.from(decode(layer.depths, Uint16Array), (depth) =>
    depth === BLANK ? NaN : layer.high - depth * layer.step);
  if (!scale) return layer;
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
    pen.imageSmoothingEnabled = plot.chart.scale.unit.startsWith("dB");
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
