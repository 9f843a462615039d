// The browser's half of maps/overlays.py. It is put before map.js.

const EARTH_RADIUS = 6378137, DEGREE = Math.PI / 180, REACH_PIXELS = 5;

function degrees(x, y) {
  const east = x / EARTH_RADIUS / DEGREE;
  return [east - 360 * Math.round(east / 360), Math.atan(Math.sinh(y / EARTH_RADIUS)) / DEGREE];
}

// Longitudes are taken on the turn of the globe nearest to `middle`, since a study may cross the date line.
function itemsOf(text, middle) {
  return JSON.parse(text).flatMap(([name, { steps, lengths, isLines, step }]) => {
    let east = 0, north = 0, next = 0;
    return lengths.map((length, at) => {
      const xs = new Float64Array(length), ys = new Float64Array(length);
      for (let i = 0; i < length; i++) {
        const longitude = step * (east += steps[next++]), latitude = step * (north += steps[next++]);
        xs[i] = EARTH_RADIUS * DEGREE * (longitude - 360 * Math.round((longitude - middle) / 360));
        ys[i] = EARTH_RADIUS * Math.asinh(Math.tan(DEGREE * Math.max(-85, Math.min(85, latitude))));
      }
      return { name, at, isLines, xs, ys };
    }).filter(({ xs }) => xs.length);
  });
}

function distance({ xs, ys }, x, y) {
  let least = (x - xs[0]) ** 2 + (y - ys[0]) ** 2;
  for (let i = 1; i < xs.length; i++) {
    const dx = xs[i] - xs[i - 1], dy = ys[i] - ys[i - 1], px = x - xs[i - 1], py = y - ys[i - 1];
    const along = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy) || 0));
    least = Math.min(least, (px - along * dx) ** 2 + (py - along * dy) ** 2);
  }
  return Math.sqrt(least);
}

function overlaysOf(model, layer, repaint) {
  let links = [], lines = [], points = [], looks = {}, sent = null;
  const styleOf = ({ name, at }) => looks[name]?.styles[looks[name].of.charCodeAt(looks[name].of.length > 1 ? at : 0) - 48];

  function columns(items) {
    const styles = items.map((item) => styleOf(item) ?? ["#0000", "line", 0]);
    const data = { colour: styles.map((style) => style[0]), size: styles.map((style) => style[2]) };
    return { ...data, shape: styles.map(([, shape]) => (shape === "line" ? "solid" : shape)) };
  }

  function draw([west, , east]) {
    const middle = (west + east) / 2 / EARTH_RADIUS / DEGREE, network = layer("links");
    const paths = (items) => ({ xs: items.map(({ xs }) => xs), ys: items.map(({ ys }) => ys), ...columns(items) });
    looks = JSON.parse(model.looks);
    if (sent !== model.networks) {
      links = itemsOf(sent = model.networks, middle);
      network.data_source.data = paths(links);
    } else if (links.length) {
      Object.assign(network.data_source.data, columns(links));
      repaint(network);
    }
    const marks = itemsOf(model.marks, middle).filter(styleOf);
    lines = marks.filter(({ isLines }) => isLines);
    points = marks.filter(({ isLines }) => !isLines);
    layer("lines").data_source.data = { ...paths(lines), casing: lines.map((line) => styleOf(line)[2] + 2) };
    layer("points").data_source.data = { xs: points.map(({ xs }) => xs[0]), ys: points.map(({ ys }) => ys[0]), ...columns(points) };
  }

  // The nearest item within reach, as "position:name", from the topmost kind that has one.
  function under(x, y, metresAPixel) {
    for (const items of [points, lines, links]) {
      let found = null, least = Infinity;
      for (const item of items) {
        const style = looks[item.name]?.answers && styleOf(item), pixels = style ? distance(item, x, y) / metresAPixel : Infinity;
        if (pixels <= least && pixels < Math.max(REACH_PIXELS, style?.[2] / 2 + 2 || 0)) [found, least] = [item, pixels];
      }
      if (found) return `${found.at}:${found.name}`;
    }
    return "";
  }

  return { draw, under };
}
