// One peptide: its proteins, why it was or was not accepted, its best spectrum and its PSMs.
function missingSpectrum(peptide) {
  if (facts.has_spectra) {
    return peptide > (spectra.row.at(-1) ?? -1)
      ? "This spectrum was left out, to keep the page within its size limit."
      : "This spectrum is not among the stored spectra.";
  }
  return [...byId("no-spectra").cloneNode(true).childNodes];
}

function peptideView(peptide) {
  const rows = psmsOf(peptide), missing = peptides.psms[peptide] - rows.length;
  const best = rows.find((row) => ["run", "spectrum", "precursor"].every((name) => psms[name][row] === peptides[name][peptide]));
  const spectrum = spectra.row.indexOf(peptide), ids = idsOf(peptides.proteins[peptide]), held = groupsOf(peptide);
  const isShared = held.length > 1 || (held.length === 1 && sharersOutside(held[0])(peptide).length > 0);
  const charge = peptides.charge[peptide];
  return [
    make("h3", { tabindex: -1, class: "peptide" }, peptides.peptide[peptide]),
    peptideReason(peptide),
    factList([
      [term("shared", isShared ? "Shared, and counted for" : "Own peptide of"), held.length ? held.map((group, at) => [at ? ", " : "", groupLink(group)]) : ""],
      ["Found in", idList(ids)],
      [term("pep", "PEP"), peptides.lost[peptide] ? "" : chance(peptides.pep[peptide])],
    ]),
    make("h4", {}, "Its best ", term("psm", "PSM")),
    best === undefined ? "" : psmReason(best),
    factList([
      ["Run", peptides.run[peptide]],
      ["Spectrum", peptides.spectrum[peptide]],
      ["Charge", charge ? `${charge}+` : ""],
      ["Selected m/z", spectrum < 0 ? "" : fixed(4)(spectra.precursor_mz[spectrum])],
      ["Precursor error", best === undefined || Number.isNaN(psms.error_ppm[best]) ? "" : `${signed(1)(psms.error_ppm[best])} ppm`],
    ]),
    peptides.precursor[peptide] > 1 ? remark("This is the spectrum's second peptide. Many of the other peaks are the first one's.") : "",
    spectrum < 0 ? make("p", { id: "no-spectrum", class: "quiet" }, missingSpectrum(peptide)) : spectrumView(spectrum),
    make("h4", {}, "PSMs"),
    make("p", { id: "counts" }, `It is matched by ${plural(peptides.psms[peptide], "PSM")} (${whole(peptides.accepted_psms[peptide])} accepted).`),
    missing > 0 ? remark(`Left out to keep the page within its limits: ${plural(missing, "PSM")}, which psms.tsv has.`) : "",
    tableWith("psm", psmColumns(rows), rows),
  ];
}
