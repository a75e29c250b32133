// Bars over numbers or time. A range is chosen by a click, a drag, the keys, or its two bounds.
import { byKey, fill, html, number, remark } from "../dom.js";

const MONTH = new Intl.DateTimeFormat("en", { month: "short", year: "numeric", timeZone: "UTC" });

/** A range as the address has it: `1990..1999`, `0.5..<1` or `2020-01-01..`. */
function read(choice) {
  const [low, high = ""] = choice.split("..");
  return { low, high: high.replace("<", ""), isClosed: !high.startsWith("<") };
}

const isDate = (bound) => /^\d{4}-/.test(bound);
const placeOf = (bound, otherwise) =>
  !bound ? otherwise : isDate(bound) ? Date.parse(bound) : +bound;
const boundText = (bound) => (isDate(bound) || Math.abs(bound) < 10_000 ? bound : number(+bound));

function rangeText(choice) {
  const { low, high, isClosed } = read(choice);
  if (!high) return `${boundText(low)} or ${isDate(low) ? "later" : "more"}`;
  if (!low && isDate(high)) return `${isClosed ? "until" : "before"} ${high}`;
  if (!low) return `${isClosed ? "up to" : "under"} ${boundText(high)}`;
  let [first, last] = [boundText(low), boundText(high)];
  if (low.endsWith("-01-01") && high.endsWith("-12-31")) {
    [first, last] = [low.slice(0, 4), high.slice(0, 4)];
  } else if (
    isDate(high) &&
    low.endsWith("-01") &&
    new Date(Date.parse(high) + 864e5).getUTCDate() === 1
  ) {
    [first, last] = [low, high].map((day) => MONTH.format(Date.parse(day)));
  }
  return first === last ? first : `${first} to ${isClosed ? "" : "under "}${last}`;
}

function meets(one, other) {
  const reaches = (a, b) => {
    const [high, low] = [placeOf(a.high, Infinity), placeOf(b.low, -Infinity)];
    return a.isClosed ? high >= low : high > low;
  };
  return reaches(one, other) && reaches(other, one);
}

export function histogram({ key }, state, title) {
  const name = `is.${key}`;
  const plot = html("div", {
    class: "plot",
    role: "group",
    "aria-label": `${title}, by range`,
    onkeydown,
    onpointerdown,
    onpointermove,
    onpointerup,
    onpointercancel: () => ((dragged = null), follow()),
    onpointerleave: () => tell(null),
    onfocusin: ({ target }) =>
      target.matches(":focus-visible") && tell([...plot.children].indexOf(target)),
  });
  const scale = html("div", { class: "scale", "aria-hidden": true }, remark("Counting…"));
  const pointed = html("bdi", { class: "pointed" });
  const bounds = ["From", "To"].map((text) =>
    html("input", { step: "any", "aria-label": `${title}: ${text}`, onchange: chooseBounds }),
  );
  const gapBox = html("input", {
    type: "checkbox",
    value: "none",
    onchange: () => state.change({ [name]: state.toggled(name, "none", gapBox.checked) }),
  });
  const gapCount = html("span", { class: "count" });
  const gapText = html("span", { class: "text" }, "No value");
  const gap = html("label", { class: "gap", hidden: "" }, gapBox, gapText, gapCount);
  const inputs = html("div", { class: "ends" }, bounds[0], "to", bounds[1]);
  const row = html("div", { class: "row" }, gap);
  const element = html("div", { class: "content" }, plot, scale, inputs, row);
  let bars = []; // from left to right
  let [isBackwards, dragged, anchor] = [false, null, null];

  const ranges = () => state.all(name).filter((choice) => choice !== "none");
  const choose = (range) => state.change({ [name]: [range, state.has(name, "none") && "none"] });

  function between(one, other) {
    const ends = [Math.min(one, other), Math.max(one, other)].map((at) => bars[at].choice);
    const [first, last] = isBackwards ? ends.reverse() : ends;
    const range = `${first.split("..")[0]}..${last.split("..")[1]}`;
    return range === ".." ? null : range;
  }

  /** Choosing the very range that is chosen undoes it. */
  function chooseBars(from, to, isExtending) {
    if (!isExtending || !bars[anchor]) anchor = from;
    const range = between(anchor, to);
    choose(ranges().includes(range) ? null : range);
  }

  function chooseBounds() {
    const plain = ({ type, value }) =>
      type === "number" && value
        ? Number(value).toLocaleString("en", { useGrouping: false, maximumFractionDigits: 20 })
        : value;
    const ends = bounds.map(plain);
    if (placeOf(ends[0], -Infinity) > placeOf(ends[1], Infinity)) ends.reverse();
    choose(ends.some(Boolean) ? ends.join("..") : null);
  }

  function barAt({ clientX }) {
    const { left, width } = plot.getBoundingClientRect();
    return Math.min(
      Math.max(Math.floor((bars.length * (clientX - left)) / width), 0),
      bars.length - 1,
    );
  }

  function onpointerdown(event) {
    if (event.button || !bars.length) return;
    dragged = barAt(event);
    plot.setPointerCapture(event.pointerId);
  }

  function onpointermove(event) {
    tell(barAt(event));
    if (dragged !== null) mark([between(dragged, barAt(event))].filter(Boolean));
  }

  function onpointerup(event) {
    const from = dragged;
    dragged = null;
    if (from !== null) chooseBars(from, barAt(event), event.shiftKey);
  }

  function onkeydown(event) {
    const at = [...plot.children].indexOf(event.target);
    const go = (to) => () => {
      if (!bars[to]) return;
      [event.target.tabIndex, plot.children[to].tabIndex] = [-1, 0];
      plot.children[to].focus();
    };
    const press = () => chooseBars(at, at, event.shiftKey);
    const [ArrowLeft, ArrowRight, Home, End] = [at - 1, at + 1, 0, bars.length - 1].map(go);
    byKey(event, { ArrowLeft, ArrowRight, Home, End, Enter: press, " ": press });
  }

  const tell = (at) => (pointed.textContent = plot.children[at]?.ariaLabel ?? "");

  function mark(chosen) {
    plot.classList.toggle("has-choice", chosen.length > 0);
    bars.forEach(({ choice }, at) => {
      plot.children[at].ariaPressed = chosen.some((range) => meets(read(range), read(choice)));
    });
  }

  function follow() {
    mark(ranges());
    gapBox.checked = state.has(name, "none");
    const { low, high } = read(ranges()[0] ?? "");
    // The other box may hold a bound that is still being typed.
    [low, high].forEach((bound, at) => {
      if (!bound || document.activeElement !== bounds[at]) bounds[at].value = bound;
    });
  }

  function show(answer) {
    isBackwards = Boolean(answer.countsBackwards);
    bars = isBackwards ? answer.bars.toReversed() : answer.bars;
    const highest = Math.max(1, ...bars.map(({ count }) => count));
    const focused = plot.querySelector("[tabindex='0']")?.dataset.focus;
    const stop = Math.max(
      bars.findIndex(({ choice }) => choice === focused),
      0,
    );
    const buttons = bars.map(({ choice, count }, at) => {
      const { low, high } = read(choice);
      const height = count ? `max(2px, ${(100 * count) / highest}%)` : 0;
      const attributes = {
        class: low && high ? null : "outer",
        tabindex: at === stop ? 0 : -1,
        "aria-label": `${rangeText(choice)}: ${number(count)}`,
        value: choice,
        "data-focus": choice,
        // A pointer has been handled already. Assistive technology clicks with none.
        onclick: ({ detail }) => detail || chooseBars(at, at, false),
      };
      return html("button", attributes, html("span", { style: { height } }));
    });
    fill(plot, buttons);
    const inner = answer.bars.map(({ choice }) => read(choice)).filter((b) => b.low && b.high);
    const ends = [inner[0].low, inner.at(-1).high];
    bounds.forEach((input, at) => {
      const type = answer.axis === "days" ? "date" : "number";
      if (input.type !== type) input.type = type;
      input.placeholder = ends[at];
    });
    const texts = (isBackwards ? ends.toReversed() : ends).map((end) =>
      html("span", {}, boundText(end)),
    );
    fill(scale, texts[0], pointed, texts[1]);
    pointed.textContent = "";
    gap.hidden = !answer.gap;
    fill(gapCount, answer.gap && answer.gap.count !== null && number(answer.gap.count));
    follow();
  }

  return { element, follow, show, describe: ({ choice }) => rangeText(choice) };
}
