// A stored spectrum as peaks and ions, with the ladder of its residues and the table of its ions.
const SERIES = ["b", "y", "b", "y", "c", "z", "c", "z"]; // as evidence/fragments.py numbers them
const FULL_HEIGHT = 255;

function readSpectrum(at) {
  const span = (ends) => upTo(ends[at] - (ends[at - 1] ?? 0)).map((place) => place + (ends[at - 1] ?? 0));
  const share = (height) => (height / FULL_HEIGHT) ** 2;
  const peptide = peptides.peptide[spectra.row[at]], { length } = residuesOf(peptide);
  const [width, unit] = spectra.tolerance[at].split(" ");
  const ownPeaks = span(spectra.peaks_end).map((row) => ({ mz: peaks.mz[row], share: share(peaks.height[row]) }));
  const ownIons = span(spectra.ions_end).map((row) => {
    const series = ions.series[row], bond = ions.bond[row], mz = ions.mz[row], peak = ownPeaks[ions.peak[row]];
    const isEnd = series % 2 === 1, name = SERIES[series] + (isEnd ? length - bond : bond) + (series & 2 ? "²⁺" : "");
    const error = peak ? (peak.mz - mz) * (unit === "ppm" ? 1e6 / mz : 1) : NaN;
    return { name, bond, mz, peak, error, side: isEnd ? "c-side" : "n-side", predicted: share(ions.predicted[row]) };
  });
  return { peptide, peaks: ownPeaks, ions: ownIons.filter((ion) => !Number.isNaN(ion.mz)), width: Number(width), unit };
}

// The residues, with a hook at each bond for which an ion was seen.
function ladder(spectrum) {
  const residues = spectrum.peptide.match(/(?:^(?:\[[^\]]*\])+-)?[A-Z](?:-?\[[^\]]*\])*/g) ?? [];
  return make("p", { class: "ladder", "aria-hidden": true }, residues.map((residue, at) => {
    const sides = spectrum.ions.filter((ion) => ion.peak && ion.bond === at + 1).map((ion) => ion.side);
    return [
      make("span", residue.length > 1 ? { class: "modified", title: residue } : {}, residuesOf(residue)),
      make("span", { class: ["bond", ...new Set(sides)].join(" ") }),
    ];
  }));
}

function ionTable(spectrum) {
  const headings = ["Ion", "Calculated m/z", `Error (${spectrum.unit})`, "Intensity", "Predicted"];
  const cells = (ion) => [ion.name, fixed(4)(ion.mz), signed(spectrum.unit === "ppm" ? 1 : 4)(ion.error), percent(ion.peak?.share ?? NaN), percent(ion.predicted)];
  return make("details", {}, make("summary", {}, "The ions as a table"), make("div", { class: "scroll" }, make("table", { id: "ion-table" },
    make("thead", {}, make("tr", {}, headings.map((words, at) => make("th", { class: at ? "n" : "" }, words)))),
    make("tbody", {}, spectrum.ions.map((ion) => make("tr", { class: ion.peak ? "" : "quiet" }, cells(ion).map((words, at) => make("td", { class: at ? "n" : "" }, words))))))));
}
