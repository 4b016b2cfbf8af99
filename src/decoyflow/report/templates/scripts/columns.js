// The columns of the tables of protein groups, peptides and PSMs.
const Q_HINT = { hint: "The lowest error rate at which it is accepted" };
const PEP_HINT = { hint: "The chance that this very one is wrong" };
const more = (count) => (count > 0 ? make("span", { class: "quiet" }, ` +${whole(count)} more`) : "");

// `words` gives those of the search: a further member that one of them found is named too.
function groupColumns(words) {
  const cell = (row) => {
    const [lead, ...others] = [...leadersOf(row), ...idsOf(groups.subsets[row])];
    const found = others.find((id) => words().some((word) => id.toLowerCase().includes(word) && !lead.toLowerCase().includes(word)));
    return [groupLink(row, lead), found ? `; ${found}` : "", more(others.length - Boolean(found))];
  };
  return [
    { title: "Protein", kind: "name", value: (row) => groups.lead[row], cell },
    { title: "Gene", kind: "gene", value: (row) => groups.gene[row], unless: !groups.gene.some(Boolean) },
    { title: "Description", kind: "name", value: (row) => groups.name[row], unless: !groups.name.some(Boolean) },
    numbers("Accepted peptides", groups, "accepted_peptides", whole, { hint: "Its own and shared ones" }),
    numbers("Their accepted PSMs", groups, "row_psms", whole, { hint: "psms in proteins.tsv" }),
    numbers("All PSMs", groups, "psms", whole, { hint: "Every match to one of its peptides, accepted or not" }),
    numbers("Runs", groups, "runs", whole, { hint: "Those with an accepted PSM of an accepted peptide", unless: facts.runs < 2 }),
    { title: "Coverage", value: coverageOf, format: percent, hint: "The share of residues in accepted peptides", unless: !facts.has_sequences && groups.coverage.every(Number.isNaN) },
    numbers("q-value", groups, "q_value", chance, { ...Q_HINT, unless: groups.q_value.every(Number.isNaN) }),
    statusColumn(groupStatus),
  ];
}

function proteinNames(ids) {
  const group = groupLedBy().get(ids[0]);
  return [group === undefined ? ids[0] : groupLink(group), more(ids.length - 1)];
}

// Within a `group`, or with their proteins if that is undefined.
function peptideColumns(group) {
  let placing = [{ title: "Proteins", kind: "name", value: (row) => peptides.proteins[row], cell: (row) => proteinNames(idsOf(peptides.proteins[row])) }];
  if (group !== undefined) {
    const sharers = sharersOutside(group), places = placesIn(group);
    placing = [
      { title: "Belongs", value: (row) => sharers(row).length, cell: (row) => (sharers(row).length ? ["shared with ", proteinNames(sharers(row))] : "its own") },
      { title: "Start", value: (row) => places(row)[0] + 1, format: whole, unless: !sequenceOf(group) },
    ];
  }
  return [
    { title: "Peptide", kind: "name peptide", value: (row) => peptides.peptide[row], cell: peptideLink },
    ...placing,
    numbers("Accepted PSMs", peptides, "accepted_psms", whole),
    numbers("All PSMs", peptides, "psms", whole),
    numbers("q-value", peptides, "q_value", chance, Q_HINT),
    numbers("PEP", peptides, "pep", chance, PEP_HINT),
    statusColumn(peptideStatus),
  ];
}

function psmColumns(rows) {
  const lacking = (name) => ({ unless: rows.every((row) => psms[name][row] === "" || Number.isNaN(psms[name][row])) });
  const isotope = (row) => (psms.isotope[row] ? ` (isotope ${signed(0)(psms.isotope[row])})` : "");
  return [
    { title: "Spectrum", kind: "name", value: (row) => psms.spectrum[row], cell: (row) => psms.spectrum[row] + (psms.precursor[row] > 1 ? " (second peptide)" : "") },
    { title: "Run", kind: "name", value: (row) => psms.run[row], unless: facts.runs < 2 },
    numbers("Charge", psms, "charge", (charge) => (charge ? `${charge}+` : DASH)),
    numbers("Time (min)", psms, "rt_seconds", (seconds) => fixed(1)(seconds / 60), lacking("rt_seconds")),
    numbers("Precursor error (ppm)", psms, "error_ppm", whole, { cell: (row) => signed(1)(psms.error_ppm[row]) + isotope(row), ...lacking("error_ppm") }),
    { title: "Engines", value: (row) => psms.engines[row].replaceAll(";", ", "), ...lacking("engines") },
    { title: "Group", value: (row) => psms.group[row], ...lacking("group") },
    numbers("Score", psms, "score", scored),
    numbers("PEP", psms, "pep", chance, PEP_HINT),
    numbers("q-value", psms, "q_value", chance, { ...Q_HINT, cell: (row) => comparison(psms, row) }),
    statusColumn((row) => status(psms.passes[row], peptides.is_entrapment[psms.owner[row]], false)),
  ];
}
