// The figures at the top.
function drawSummary() {
  const summary = view().summary;
  const tile = (title, value, remark) =>
    html("section", {}, html("h2", {}, title), html("b", {}, value), html("p", {}, remark));
  const split = (title, counts) => {
    const rings = [...new Set(["ZT", "Z", "Q", state.ring])].filter((ring) => counts[ring]);
    const shade = (ring) => (/\d/.test(ring) ? "modular" : ring);
    const part = (ring) =>
      html("span", { style: `width:${counts[ring] / 6.8}%;background:${colour(shade(ring))}` });
    const labels = rings.map((ring) => [shade(ring), `${ring} ${counts[ring]}`]);
    return html("div", { class: "split" },
      html("p", {}, title),
      html("div", { class: "bar" }, rings.map(part)),
      html("div", { class: "key" }, keyOf(labels)));
  };
  const modular = /\d/.test(state.ring);
  byId("summary").replaceChildren(
    tile("Formats held", summary.formats, "of 680, up to 16x16x16"),
    tile("Below the best known", summary.below, modular ? "need not be records" : "formats with a lower rank"),
    tile("Equal to it", summary.equal, `${summary.above} are above it`),
    tile("Exponent < Strassen's", summary.below_strassen,
      `${summary.known_below_strassen} among the known ranks`),
    html("section", { class: "wide" },
      html("h2", {}, "Formats by the ring of their best scheme"),
      split("This store", summary.by_ring),
      split("Known", summary.known_by_ring)));
}
