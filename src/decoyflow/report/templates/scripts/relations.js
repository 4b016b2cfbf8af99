// Which peptides a protein group has, and the reverse. Each is known by its row.
const idsOf = (list) => list.split(";").filter(Boolean);
const residuesOf = (peptide) => peptide.replace(/-?\[[^\]]*\]-?/g, "");
const folded = (residues) => residues.replaceAll("I", "L");
const leadersOf = (group) => [groups.lead[group], ...idsOf(groups.proteins[group]).filter((id) => id !== groups.lead[group])];

const groupLedBy = once(() => {
  const found = new Map();
  groups.proteins.forEach((list, group) => idsOf(list).forEach((id) => found.set(id, group)));
  return found;
});

const peptidesByList = once(() => {
  const found = new Map();
  peptides.proteins.forEach((list, peptide) => (found.get(list) ?? found.set(list, []).get(list)).push(peptide));
  return found;
});

const groupsOfList = (list) => [...new Set(idsOf(list).map((id) => groupLedBy().get(id)))].filter((group) => group !== undefined);
const groupsOf = (peptide) => groupsOfList(peptides.proteins[peptide]);

const peptidesByGroup = once(() => {
  const found = groups.lead.map(() => []);
  for (const [list, rows] of peptidesByList()) groupsOfList(list).forEach((group) => found[group].push(rows));
  return found;
});

const bestFirst = (rows) => rows.sort((a, b) => peptides.passes[b] - peptides.passes[a] || peptides.score[b] - peptides.score[a]);
const peptidesOf = (group) => bestFirst(peptidesByGroup()[group].flat());

// For a group: the proteins outside it that hold a peptide too.
function sharersOutside(group) {
  const members = new Set(idsOf(`${groups.proteins[group]};${groups.subsets[group]}`));
  return (peptide) => idsOf(peptides.proteins[peptide]).filter((id) => !members.has(id));
}

function psmsOf(peptide) {
  const owner = psms.owner, found = [];
  for (let at = owner.indexOf(peptide); at >= 0; at = owner.indexOf(peptide, at + 1)) found.push(at);
  return found;
}
