// Where a group's peptides lie in its leading protein.
const sequenceOf = (group) => sequences.sequence[group] ?? "";

// For a group: every place, from 0, of a peptide in its leading protein.
function placesIn(group) {
  const sequence = folded(sequenceOf(group));
  return (peptide) => {
    const residues = folded(residuesOf(peptides.peptide[peptide])), places = [];
    if (!residues || !idsOf(peptides.proteins[peptide]).includes(groups.lead[group])) return places;
    for (let at = sequence.indexOf(residues); at >= 0; at = sequence.indexOf(residues, at + 1)) places.push(at);
    return places;
  };
}

const MARKS = ["", "rejected", "shared", "own"];

// For each residue, the best of MARKS that covers it.
function marksOf(group) {
  const marks = new Uint8Array(sequenceOf(group).length);
  const places = placesIn(group), sharers = sharersOutside(group);
  for (const peptide of peptidesOf(group)) {
    const mark = !peptides.passes[peptide] ? 1 : sharers(peptide).length ? 2 : 3;
    const { length } = residuesOf(peptides.peptide[peptide]);
    for (const start of places(peptide)) {
      for (let at = start; at < start + length; at++) marks[at] = Math.max(marks[at], mark);
    }
  }
  return marks;
}

// As proteins.tsv has it, unless that is of another protein, or of none.
function coverageOf(group) {
  if (Number.isNaN(groups.coverage[group]) && sequenceOf(group)) {
    const marks = marksOf(group);
    groups.coverage[group] = marks.filter((mark) => mark > 1).length / marks.length;
  }
  return groups.coverage[group];
}

// The stretches of equal marks within [start, end), as [from, to, mark].
function stretches(marks, start, end) {
  const found = [];
  for (let at = start; at < end; at++) {
    if (at > start && marks[at] === marks[at - 1]) found.at(-1)[1]++;
    else found.push([at, at + 1, MARKS[marks[at]]]);
  }
  return found;
}

function coverageView(group) {
  const sequence = sequenceOf(group), marks = marksOf(group), { length } = sequence;
  if (!length) {
    return remark(!facts.has_sequences ? "No sequence is at hand, so coverage is not drawn. It needs the FASTA that was searched: give it with --fasta."
      : group < sequences.sequence.length ? "This protein is not in the FASTA, so its coverage is not known."
        : "This sequence was left out, to keep the page within its size limit.");
  }
  const bar = shape("svg", { class: "bar", viewBox: `0 0 ${length} 1`, preserveAspectRatio: "none", "aria-hidden": true },
    stretches(marks, 0, length).filter(([, , mark]) => mark)
      .map(([from, to, mark]) => shape("rect", { class: mark, x: from, width: to - from, height: 1 })));
  const tens = upTo(Math.ceil(length / 10)).map((ten) => make("span", { "data-end": Math.min(10 * ten + 10, length) },
    stretches(marks, 10 * ten, Math.min(10 * ten + 10, length))
      .map(([from, to, mark]) => (mark ? make("mark", { class: mark }, sequence.slice(from, to)) : sequence.slice(from, to)))));
  const key = [["own", "accepted, its own"], ["shared", "accepted, shared"], ["rejected", "not accepted"]];
  return [
    paragraph(`Accepted peptides cover ${percent(coverageOf(group))} of the ${whole(length)} residues of ${groups.lead[group]}.`),
    bar,
    make("p", { class: "key" }, key.map(([mark, words]) => make("mark", { class: mark }, words))),
    make("details", length <= 700 ? { open: "" } : {}, make("summary", {}, "The sequence"), make("div", { id: "sequence" }, tens)),
  ];
}
