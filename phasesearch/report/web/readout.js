// Reads a chart's values at a place: each of its `readings`, by name and with its unit.

function fixed(value, digits) {
  return (Math.abs(value) < 0.5 * 10 ** -digits ? 0 : value).toFixed(digits);
}

// As in "theta = 60°", "u = 0.25" or "element 3".
function placeWords(label, value) {
  const [name, unit] = label.split(", ");
  const number = String(Number(fixed(value, label.includes("degrees") ? 2 : 4)));
  if (COUNTED.includes(label)) return `${label} ${number}`;
  if (label.startsWith("degrees")) return `${number} ${label}`;
  return `${name} = ${number}${unit ? ` ${unit}`.replace(" degrees", "°") : ""}`;
}

function nearestIndex(count, gapOf) {
  let best = 0;
  for (let k = 1; k < count; k++) if (gapOf(k) < gapOf(best)) best = k;
  return best;
}

// The values of a layer at x. A line is interpolated between its samples, and dots count only where they are.
function valuesAt(layer, x) {
  const series = layer.kind === "Band" ? [layer.low, layer.high] : [layer.y];
  const k = nearestIndex(layer.x.length, (n) => Math.abs(layer.x[n] - x));
  if (layer.x[k] === x) return series.map((values) => values[layer.kind === "Line" ? layer.x.lastIndexOf(x) : k]);
  const after = layer.x.findIndex((each) => each > x);
  if (layer.kind === "Dots" || after < 1) return [NaN];
  const share = (x - layer.x[after - 1]) / (layer.x[after] - layer.x[after - 1]);
  return series.map((values) => values[after - 1] + share * (values[after] - values[after - 1]));
}

// The sample nearest x, and every reading there.
function readAlong(chart, readings, x) {
  const samples = readings[0].x;
  const at = samples[nearestIndex(samples.length, (n) => Math.abs(samples[n] - x))];
  return { spot: [at, NaN], place: placeWords(chart.x_label, at), found: readings.map((each) => [each.label, valuesAt(each, at)]) };
}

// The pixel or the dot nearest (x, y), and every reading there.
function readMap(chart, readings, [x, y]) {
  const [first] = readings;
  let spot, index;
  if (first.kind === "Image") {
    const [i, j] = [[x, first.x], [y, first.y]].map(([at, axis]) => nearestIndex(axis.length, (n) => Math.abs(axis[n] - at)));
    [spot, index] = [[first.x[i], first.y[j]], i * first.y.length + j];
  } else {
    index = nearestIndex(first.x.length, (n) => Math.hypot(first.x[n] - x, first.y[n] - y));
    spot = [first.x[index], first.y[index]];
  }
  const place = `${placeWords(chart.x_label, spot[0])}, ${placeWords(chart.y_label, spot[1])}`;
  return { spot, place, found: readings.map((each) => [each.label, [each.values[index]]]) };
}

// The `spot` that was read, and the `text` for it.
function read(chart, readings, where) {
  const { spot, place, found } = chart.scale ? readMap(chart, readings, where) : readAlong(chart, readings, where[0]);
  const [low, high] = chart.scale?.limits ?? chart.y_range;
  const digits = high - low < 4 ? 3 : 2;
  const parts = found.filter(([, values]) => values.every(Number.isFinite)).map(([name, values]) => {
    const numbers = values.map((value) => fixed(value, name === "beam" ? 0 : digits)).join(" to ");
    return [name && `${name}:`, numbers, chart.unit].filter(Boolean).join(" ");
  });
  return { spot, text: `At ${place}, ${parts.join("; ") || "there is no value"}.` };
}
