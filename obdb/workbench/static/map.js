// Shapes on a grid of their coordinates. There is no base map, since that would need the network.
import { byKey, fill, html, number, svg } from "./dom.js";
import { ticks } from "./ticks.js";

const SMALLEST = 7; // pixels; a smaller shape is drawn as a dot
const MOST_CAPTIONS = 40;
const LETTER_WIDTH = 6.6;

/**
 * With `onSelect`, dragging marks an area and calls it with [west, south, east, north].
 * `show` replaces the figures, and the area that is marked.
 */
export function map(figures, onSelect = null) {
  let shapes, whole, view, squeeze, marked, dragged;
  let scale = 1; // pixels for each unit of y

  function show(figures, area = null) {
    shapes = distinct(figures)
      .map(outlined)
      .sort((one, other) => areaOf(other.box) - areaOf(one.box));
    marked = area;
    const boxes = shapes.length ? shapes.map(({ box }) => box) : [area ?? [-180, -90, 180, 90]];
    const [west, south, east, north] = boxOf(boxes.flatMap((b) => [b.slice(0, 2), b.slice(2)]));
    const isUnmoved = view === whole;
    whole = { x: (west + east) / 2, y: (south + north) / 2, zoom: 1 };
    Object.assign(whole, { wide: east - west, tall: north - south });
    if (isUnmoved) {
      // Degrees of longitude shrink towards the poles. Circles are in the plane, and stay round.
      const onEarth = south >= -90 && north <= 90 && west >= -180 && east <= 180;
      const isPlane = !onEarth || figures.some(({ geometry }) => geometry.type === "Circle");
      squeeze = isPlane ? 1 : Math.max(Math.cos(((south + north) * Math.PI) / 360), 0.2);
      view = whole;
    }
    draw();
  }

  const toX = (x) => canvas.clientWidth / 2 + (x - view.x) * squeeze * scale;
  const toY = (y) => canvas.clientHeight / 2 - (y - view.y) * scale;
  const positionAt = (left, top) => [
    view.x + (left - canvas.clientWidth / 2) / squeeze / scale,
    view.y - (top - canvas.clientHeight / 2) / scale,
  ];
  const inView = () =>
    boxOf([positionAt(0, 0), positionAt(canvas.clientWidth, canvas.clientHeight)]);

  function draw() {
    const { clientWidth: width, clientHeight: height } = canvas;
    if (!width) return;
    const fitted = 0.86 * Math.min(width / (view.wide * squeeze), height / view.tall);
    scale = (Number.isFinite(fitted) ? fitted : height) * view.zoom;
    // Reading the canvas's size for each of many thousand positions would be slow.
    const [left, top] = [toX(view.x), toY(view.y)];
    const x = (at) => left + (at - view.x) * squeeze * scale;
    const y = (at) => top - (at - view.y) * scale;
    const [west, south, east, north] = inView();
    const grid = [
      ticks(west, east, Math.ceil(width / 70)).map((at) => [
        svg("path", { d: `M${x(at)} 0V${height}` }),
        svg("text", { x: x(at) + 4, y: height - 6 }, number(at)),
      ]),
      ticks(south, north, Math.ceil(height / 55)).map((at) => [
        svg("path", { d: `M0 ${y(at)}H${width}` }),
        y(at) < height - 20 && svg("text", { x: 6, y: y(at) - 4 }, number(at)),
      ]),
    ];
    fill(
      canvas,
      svg("g", { class: "grid", "aria-hidden": true }, grid),
      shapes.map((shape) => shapeElement(shape, x, y, shapes.length > MOST_CAPTIONS ? 2.5 : 4)),
      captions(shapes, x, y, width),
      mark,
    );
    drawMark(marked);
  }

  function drawMark(area) {
    const [left, top, right, bottom] = area ? onScreen(area, toX, toY) : [];
    mark.setAttribute("d", area ? `M${left} ${top}H${right}V${bottom}H${left}Z` : "");
  }

  function look(changes) {
    view = { ...view, ...changes };
    draw();
  }

  function zoom(factor) {
    const isFirst = marked && view === whole;
    const centre = isFirst && { x: (marked[0] + marked[2]) / 2, y: (marked[1] + marked[3]) / 2 };
    look({ ...centre, zoom: Math.min(Math.max(view.zoom * factor, 1 / 8), 2 ** 20) });
  }

  /** To about a pixel, which keeps the address short. */
  function select(area) {
    const digits = Math.min(Math.max(Math.ceil(Math.log10(scale)), 0), 12);
    onSelect(area.map((value) => Number(value.toFixed(digits))));
  }

  const pan = (right, down) =>
    look({ x: view.x + right / squeeze / scale, y: view.y - down / scale });
  const keys = {
    "+": () => zoom(2),
    "-": () => zoom(1 / 2),
    0: () => ((view = whole), draw()),
    ArrowLeft: () => pan(-50, 0),
    ArrowRight: () => pan(50, 0),
    ArrowUp: () => pan(0, -50),
    ArrowDown: () => pan(0, 50),
    Enter: onSelect && (() => select(inView())),
  };

  function pointOf({ clientX, clientY }) {
    const { left, top } = canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  function onpointerdown(event) {
    dragged = onSelect && !event.shiftKey ? { from: pointOf(event) } : null;
  }

  function onpointermove(event) {
    if (event.buttons !== 1) return;
    if (!dragged) return pan(-event.movementX, -event.movementY);
    const to = pointOf(event);
    const isWide = to.every((value, at) => Math.abs(value - dragged.from[at]) > 4);
    if (isWide) canvas.setPointerCapture(event.pointerId); // so the drag is no click on a shape
    dragged.area = isWide && boxOf([positionAt(...dragged.from), positionAt(...to)]);
    drawMark(dragged.area || marked);
  }

  function onpointerup() {
    if (dragged?.area) select(dragged.area);
    dragged = null;
  }

  const mark = svg("path", { class: "mark" });
  const canvas = svg("svg", {
    tabindex: 0,
    role: "group",
    "aria-label": "Map",
    onkeydown: (event) => byKey(event, keys),
    onpointerdown,
    onpointermove,
    onpointerup,
  });
  const button = (text, title, key) =>
    html("button", { class: "small", title, "aria-label": title, onclick: keys[key] }, text);
  const buttons = [
    onSelect && button("Choose this view", "Choose this view", "Enter"),
    button("+", "Zoom in", "+"),
    button("−", "Zoom out", "-"),
    button("Fit", "Show all", 0),
  ];
  const element = html(
    "div",
    { class: onSelect ? "map selects" : "map", ondragstart: (event) => event.preventDefault() },
    canvas,
    html("div", {}, buttons),
  );
  new ResizeObserver(draw).observe(element);
  show(figures);
  return { element, show };
}

/** Drops repeated shapes, as of a feature and its geometry. Keeps the chosen one, or the first. */
function distinct(figures) {
  const kept = new Map();
  for (const figure of figures) {
    const key = JSON.stringify(figure.geometry);
    if (figure.isChosen || !kept.get(key)?.caption) kept.set(key, figure);
  }
  return [...kept.values()];
}

function outlined(figure) {
  const parts = partsOf(figure.geometry);
  return { ...figure, parts, box: boxOf(parts.flatMap(({ lines }) => lines.flat())) };
}

/** Each point, line and area of a GeoJSON geometry, or of a circle, as lists of positions. */
function partsOf({ type, coordinates, geometries, radius }) {
  if (type === "GeometryCollection") return geometries.flatMap(partsOf);
  if (type.startsWith("Multi")) {
    return coordinates.flatMap((each) =>
      partsOf({ type: type.slice("Multi".length), coordinates: each }),
    );
  }
  if (type === "Circle") {
    const [x, y] = coordinates;
    const angles = Array.from({ length: 97 }, (_, at) => (at * Math.PI) / 48);
    return [
      {
        kind: "area",
        lines: [angles.map((a) => [x + radius * Math.cos(a), y + radius * Math.sin(a)])],
      },
    ];
  }
  if (!coordinates.length) return [];
  if (type === "Polygon") return [{ kind: "area", lines: coordinates }];
  return [
    type === "Point"
      ? { kind: "point", lines: [[coordinates]] }
      : { kind: "line", lines: [coordinates] },
  ];
}

function boxOf(positions) {
  return positions.reduce(
    ([w, s, e, n], [x, y]) => [Math.min(w, x), Math.min(s, y), Math.max(e, x), Math.max(n, y)],
    [Infinity, Infinity, -Infinity, -Infinity],
  );
}

const areaOf = ([west, south, east, north]) => (east - west) * (north - south);
const onScreen = ([west, south, east, north], toX, toY) => [
  toX(west),
  toY(north),
  toX(east),
  toY(south),
];
const isTiny = ([left, top, right, bottom]) => Math.max(right - left, bottom - top) < SMALLEST;

function shapeElement(
  { parts, box, caption, tooltip, href, isChosen, isOutside, weight },
  toX,
  toY,
  radius,
) {
  const dot = ([x, y]) => svg("circle", { cx: toX(x), cy: toY(y), r: radius });
  const path = (line) =>
    `M${line.map(([x, y]) => `${toX(x).toFixed(1)} ${toY(y).toFixed(1)}`).join("L")}`;
  const drawn = isTiny(onScreen(box, toX, toY))
    ? dot([(box[0] + box[2]) / 2, (box[1] + box[3]) / 2])
    : parts.map(({ kind, lines }) =>
        kind === "point"
          ? dot(lines[0][0])
          : svg("path", { class: kind, d: lines.map(path).join("") }),
      );
  // The table beside a map has the same links, for the keyboard.
  const classes = ["shape", isChosen && "chosen", isOutside && "outside"].filter(Boolean);
  const attributes = { class: classes.join(" "), href, tabindex: -1 };
  const title = caption && svg("title", {}, tooltip ?? caption);
  const element = svg(href ? "a" : "g", attributes, title, drawn);
  if (weight) element.style.setProperty("--weight", weight);
  return element;
}

/** Captions, for larger shapes first, without those that would overlap or crowd the map. */
function captions(shapes, toX, toY, width) {
  const placed = [];
  for (const { box, caption } of shapes) {
    if (!caption || placed.length === MOST_CAPTIONS) continue;
    const [left, top, right, bottom] = onScreen(box, toX, toY);
    if (right < 0 || left > width) continue;
    const text = caption.length > 30 ? `${caption.slice(0, 29)}…` : caption;
    const half = (text.length * LETTER_WIDTH) / 2;
    if (shapes.length > MOST_CAPTIONS && 2 * half > right - left) continue;
    const x = Math.min(Math.max((left + right) / 2, half + 4), width - half - 4);
    const y = bottom - top > 40 || shapes.length > MOST_CAPTIONS ? (top + bottom) / 2 + 4 : top - 9;
    const covers = (other) =>
      Math.abs(other.x - x) < other.half + half + 4 && Math.abs(other.y - y) < 15;
    if (!placed.some(covers)) placed.push({ x, y, half, text });
  }
  return placed.map(({ x, y, text }) =>
    svg("text", { class: "caption", x, y, "aria-hidden": true }, text),
  );
}
