// The drawing of a spectrum: its peaks, the predicted ones below them, and the mass errors.
const FRAME = { left: 58, right: 10, top: 30, base: 190, bottom: 290, errors: 345, reach: 32, axis: 385, height: 425 };
const FAINTEST = 0.01; // a lower predicted peak would only widen the axis

function ticksOf(low, high, most) {
  const step = [10, 20, 50, 100, 200, 500, 1000, 2000, 5000].find((size) => (high - low) / size <= most) ?? high;
  return upTo(Math.floor(high / step) + 1).map((at) => at * step).filter((tick) => tick >= low);
}

// The strongest peaks are named first. A name that finds no free place is left to the table.
function ionLabels(seen, x, up) {
  const taken = [];
  return seen.slice().sort((a, b) => b.peak.share - a.peak.share).map((ion) => {
    const half = 3.3 * ion.name.length, at = x(ion.peak.mz);
    const isFree = (y) => taken.every((own) => Math.abs(own.at - at) > own.half + half || Math.abs(own.y - y) > 11);
    const y = [4, 16].map((lift) => up(ion.peak.share) - lift).find(isFree);
    if (y === undefined) return "";
    taken.push({ at, half, y });
    return shape("text", { class: ion.side, x: at, y, "text-anchor": "middle" }, ion.name);
  });
}

function drawSpectrum(spectrum, width) {
  const { left, right, top, base, bottom, errors, reach, axis, height } = FRAME;
  const seen = spectrum.ions.filter((ion) => ion.peak), expected = spectrum.ions.filter((ion) => ion.peak || ion.predicted >= FAINTEST);
  const every = [...spectrum.peaks, ...expected].map(({ mz }) => mz);
  const low = Math.max(Math.min(...every) - 40, 0), high = Math.max(...every) + 40, end = width - right;
  const x = (mz) => left + ((mz - low) / (high - low)) * (end - left);
  const up = (share) => base - share * (base - top), down = (share) => base + share * (bottom - base);
  const stick = (kind, mz, y, words) => shape("line", { class: kind, x1: x(mz), x2: x(mz), y1: base, y2: y }, shape("title", {}, words));
  const rule = (y, words, kind = "grid") => [
    shape("line", { class: kind, x1: left, x2: end, y1: y, y2: y }), shape("text", { x: left - 5, y: y + 4, "text-anchor": "end" }, words)];
  const side = (y, words) => shape("text", { transform: `translate(11 ${y}) rotate(-90)`, "text-anchor": "middle" }, words);
  const error = (ion) => `${ion.name}: ${signed(spectrum.unit === "ppm" ? 1 : 4)(ion.error)} ${spectrum.unit}`;
  return shape("svg", { id: "spectrum", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `The annotated spectrum of ${spectrum.peptide}` },
    rule(top, "100%"), rule(up(0.5), "50%"), rule(bottom, "100%"), rule(base, "0", "axis"), rule(axis, "", "axis"),
    rule(errors - reach, `+${spectrum.width}`), rule(errors, "0"), rule(errors + reach, `−${spectrum.width}`),
    side((top + base) / 2, "Observed"), side((base + bottom) / 2, "Predicted"), side(errors, `Error (${spectrum.unit})`),
    ticksOf(low, high, (end - left) / 55).map((tick) => [
      shape("line", { class: "axis", x1: x(tick), x2: x(tick), y1: axis, y2: axis + 4 }),
      shape("text", { x: x(tick), y: axis + 17, "text-anchor": "middle" }, String(tick))]),
    shape("text", { x: (left + end) / 2, y: height - 5, "text-anchor": "middle" }, "m/z"),
    spectrum.peaks.map((peak) => stick("other", peak.mz, up(peak.share), `m/z ${fixed(4)(peak.mz)}`)),
    seen.map((ion) => stick(`observed ${ion.side}`, ion.peak.mz, up(ion.peak.share), error(ion))),
    expected.map((ion) => stick(`predicted ${ion.side}${ion.peak ? "" : " unseen"}`, ion.mz, down(ion.predicted), ion.name)),
    seen.map((ion) => shape("circle", { class: ion.side, cx: x(ion.mz), cy: errors - (reach * ion.error) / spectrum.width, r: 2.6 }, shape("title", {}, error(ion)))),
    ionLabels(seen, x, up));
}

function spectrumView(at) {
  const spectrum = readSpectrum(at), seen = spectrum.ions.filter((ion) => ion.peak).length;
  const others = spectra.peaks[at] - spectrum.peaks.length;
  const drawn = () => drawSpectrum(spectrum, Math.max(byId("find").clientWidth, 280));
  const frame = make("div", {}, drawn());
  onresize = () => frame.replaceChildren(drawn());
  return [
    ladder(spectrum),
    frame,
    make("p", { id: "spectrum-caption", class: "caption" },
      `${whole(seen)} of ${plural(spectrum.ions.length, "ion")} have a peak within ${spectra.tolerance[at]}, and explain ${percent(spectra.explained[at])} of the intensity. `,
      "Blue ions hold the N-terminus, and orange ones the C-terminus. Grey peaks match none",
      others ? `, and the weakest ${whole(others)} of them are left out. ` : ". ",
      facts.is_learned ? "The prediction was learned from other peptides of this analysis" : "Too few peptides are confident to learn from, so the prediction is one fixed height for each series",
      "; its pale lines were not seen."),
    ionTable(spectrum),
  ];
}
