// Periods as bars. An axis is of "dates", in seconds, of "numbers", or of numbers "backwards".
import { html, number } from "./dom.js";
import { ticks } from "./ticks.js";

const DAY = 86_400;
const YEAR = 365.2425 * DAY;

export function timeline(periods, axis) {
  periods.sort((one, other) => one.start - other.start || other.end - one.end);
  const [first, last] = [periods[0].start, Math.max(...periods.map(({ end }) => end))];
  const margin = (last - first) / 20 || (axis === "dates" ? DAY : Math.abs(first) / 100 || 1);
  const [low, high] = [first - margin, last + margin];
  const share = (value) => (100 * (value - low)) / (high - low);
  const text =
    axis === "dates" ? dateText : (value) => number((axis === "backwards" ? -value : value) + 0);
  const marks =
    axis === "dates" ? dateMarks(low, high) : ticks(low, high, 6).map((at) => [at, text(at)]);
  const place = (at) => ({ left: `${share(at)}%` });

  const rows = periods.map(({ start, end, caption: name, href, isChosen }) => {
    const caption = name ?? "(unnamed)";
    const bounds = start === end ? text(start) : `${text(start)} to ${text(end)}`;
    const style = { ...place(start), width: `${share(end) - share(start)}%` };
    return html(
      "div",
      { class: isChosen ? "period chosen" : "period", title: `${caption}: ${bounds}` },
      html(href ? "a" : "span", { class: "node", dir: "auto", href }, caption),
      html(
        "span",
        { class: "track", role: "img", "aria-label": bounds },
        marks.map(([at]) => html("span", { class: "rule", style: place(at) })),
        html("span", { class: "span", style }),
      ),
    );
  });
  const labels = marks.map(([at, label]) => html("span", { style: place(at) }, label));
  const scale = html(
    "div",
    { class: "period axis" },
    html("span", {}),
    html("span", { class: "track" }, labels),
  );
  return html("div", { class: "timeline scroll" }, scale, rows);
}

function dateText(seconds) {
  const date = new Date(seconds * 1000);
  if (Number.isNaN(date.getTime())) return number(Math.round(1970 + seconds / YEAR));
  return date
    .toISOString()
    .replace(/(T00:00:00)?\.000Z$/, "")
    .replace("T", " ");
}

function dateMarks(low, high) {
  if (high - low > 5 * YEAR) {
    const years = ticks(1970 + low / YEAR, 1970 + high / YEAR, 5);
    return years.map((year) => [
      (year - 1970) * YEAR,
      Math.abs(year) < 10_000 ? String(year) : number(year),
    ]);
  }
  const unit = [DAY, 3600, 60].find((each) => high - low > 3 * each) ?? 1;
  const text = (at) => (unit === DAY ? dateText(at) : (dateText(at).split(" ")[1] ?? dateText(at)));
  return ticks(low / unit, high / unit, 3).map((count) => [count * unit, text(count * unit)]);
}
