// The 680 formats n ≤ m ≤ p: a triangle for each n, with m down and p across.
const CELL = 15;
const MARGIN = 13;

function drawMap() {
  const { rows, known, summary } = view();
  const held = new Map(rows.map((row) => [row.format, row]));
  const square = (n, m, p) => {
    const format = `${n}x${m}x${p}`;
    const row = held.get(format);
    return svg("rect", {
      x: MARGIN + (p - n) * CELL, y: MARGIN + (m - n) * CELL,
      width: CELL - 1.5, height: CELL - 1.5, rx: 2.5,
      fill: colour(row ? shadeOf(row) : "none"),
      class: row ? "held" : null,
      "data-format": format,
      "data-tip": row ? describe(row) : `${format}: no scheme\nbest known ${known[format] ?? "–"}`,
      click: () => row && choose(format),
    });
  };
  const triangle = (n) => {
    const sizes = range(n, 16);
    const side = MARGIN + sizes.length * CELL;
    const marks = sizes.flatMap((size, i) => [
      svg("text", { x: MARGIN + i * CELL + 7, y: 9, "text-anchor": "middle" }, size),
      svg("text", { x: MARGIN + i * CELL - 3, y: MARGIN + i * CELL + 10, "text-anchor": "end" }, size),
    ]);
    const squares = sizes.flatMap((m) => range(m, 16).map((p) => square(n, m, p)));
    const frame = { width: side, height: side, role: "img", "aria-label": `Formats with n = ${n}` };
    return html("div", {}, html("h3", {}, `n = ${n}`), svg("svg", frame, marks, squares));
  };
  byId("map").replaceChildren(...range(2, 16).map(triangle));
  byId("map-key").replaceChildren(...keyOf([...SHADES, ["none", "no scheme"]]));
  byId("map-note").textContent =
    "Each square is a format n×m×p, with m down and p across; click one to see its scheme. " +
    `Known ranks as of ${summary.known_date || "no stated date"}.` +
    (rows.some((row) => row.borrowed)
      ? ` They are those over the integers, and lower ones may be known in ${state.ring}.`
      : "");
}
