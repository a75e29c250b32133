// A map of the chosen things, or of the places that they link to, on which an area is chosen.
import { counted, fill, html, number } from "../dom.js";
import { captioned } from "../figures.js";
import { map } from "../map.js";

export function areaPanel({ key, property }, state) {
  const name = `is.${key}`;
  const picture = map([], (area) => state.change({ [name]: area.join() }));
  const note = html("p", { class: "remark" });

  function show({ shapes, hasMore }) {
    const most = Math.max(...shapes.map(({ count }) => count));
    const figures = shapes.map((shape) => {
      const figure = captioned(shape);
      if (!property) return figure;
      const tooltip = `${figure.caption}: ${counted(shape.count, "result")}`;
      return { ...figure, tooltip, weight: Math.sqrt(shape.count / most) };
    });
    picture.show(figures, state.get(name) ? state.get(name).split(",").map(Number) : null);
    fill(
      note,
      "Drag to choose an area; with Shift, to move the map.",
      hasMore && ` Only ${number(shapes.length)} shapes are drawn, but all are counted.`,
    );
  }

  function describe({ choice }) {
    const [west, south, east, north] = choice.split(",");
    return `${west} to ${east} east, ${south} to ${north} north`;
  }

  return { element: html("div", {}, picture.element, note), follow() {}, show, describe };
}
