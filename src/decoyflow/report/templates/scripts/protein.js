// One protein group: its members, why it was or was not accepted, its coverage and its peptides.
const MOST_IDS = 12;

function idList(ids) {
  if (ids.length <= MOST_IDS) return ids.join("; ");
  return make("details", {}, make("summary", {}, `${ids[0]} and ${whole(ids.length - 1)} more`), ids.slice(1).join("; "));
}

function groupCounts(group) {
  const [all, accepted, listed] = ["peptides", "accepted_peptides", "row_peptides"].map((name) => groups[name][group]);
  return [
    "It is matched by ", term("psm", plural(groups.psms[group], "PSM")), ` (${whole(groups.accepted_psms[group])} accepted) of ${plural(all, "peptide")} (${whole(accepted)} accepted).`,
    groups.has_row[group] && groups.row_psms[group] !== groups.accepted_psms[group] ? ` proteins.tsv counts only the accepted PSMs of accepted peptides: ${whole(groups.row_psms[group])}.` : "",
    groups.has_row[group] && listed !== accepted ? ` proteins.tsv gives ${plural(listed, "peptide")}, since it counts ${listed === 1 ? "at least one for every group" : "those that got the group its score"}.` : "",
  ];
}

function proteinView(group) {
  const rows = peptidesOf(group), missing = groups.peptides[group] - rows.length, leaders = leadersOf(group);
  return [
    make("h3", { tabindex: -1 }, [groupName(group), groups.name[group]].filter(Boolean).join(" · ")),
    groupReason(group),
    factList([
      [leaders.length > 1 ? term("protein-group", "Proteins, not told apart") : "Protein", idList(leaders)],
      ["Organism", groups.organism[group]],
      ["With only some of its peptides", idList(idsOf(groups.subsets[group]))],
    ]),
    make("h4", {}, "Coverage"),
    coverageView(group),
    make("h4", {}, "Peptides"),
    make("p", { id: "counts" }, groupCounts(group)),
    missing > 0 ? remark(`Left out to keep the page within its size limit: ${plural(missing, "peptide")}, which peptides.tsv has.`) : "",
    tableWith("peptide", peptideColumns(group), rows),
  ];
}
