// The search box, and the protein groups and peptides that it finds.
const SHORTEST_PEPTIDE = 4;
const query = () => (shown.get("q") ?? "").trim();
const queryWords = () => query().toLowerCase().split(/\s+/).filter(Boolean);
const groupTexts = once(() => groups.lead.map((_, row) =>
  [groups.proteins[row], groups.subsets[row], groups.gene[row], groups.name[row], groups.organism[row], groups.words[row], groupStatus(row)].join(" ").toLowerCase()));
const peptideTexts = once(() => peptides.peptide.map((peptide) => folded(residuesOf(peptide))));

// Those that hold the query's residues, whatever its flanks and modifications, I being L.
function findPeptides() {
  if (!query()) return groups.lead.length ? [] : bestFirst(upTo(peptides.peptide.length));
  const residues = folded(residuesOf(query().replace(/^[A-Z_-]\.(.+)\.[A-Z_-]$/i, "$1")).toUpperCase());
  if (residues.length < SHORTEST_PEPTIDE || /[^A-Z]/.test(residues)) return [];
  const texts = peptideTexts();
  return bestFirst(upTo(texts.length).filter((row) => texts[row].includes(residues)));
}

// Those with every word of the query, that very gene first; then those with one of the peptides.
function findGroups(foundPeptides) {
  const words = queryWords(), every = upTo(groups.lead.length);
  if (!words.length) return every;
  const texts = groupTexts(), named = every.filter((row) => words.every((word) => texts[row].includes(word)));
  const exact = named.filter((row) => groups.gene[row].toLowerCase() === words.join(" "));
  return [...new Set([...exact, ...named, ...foundPeptides.flatMap(groupsOf)])];
}

const searchView = once(() => {
  const box = byId("search"), only = byId("accepted-only");
  const groupTable = pagedTable("protein", groupColumns(queryWords)), peptideTable = pagedTable("found", peptideColumns());
  byId("found-proteins").append(groupTable.element);
  byId("found-peptides").append(peptideTable.element);
  // With nothing accepted, the box starts empty, and `all` in the address stands for a tick.
  const isOnly = () => shown.has("all") !== only.defaultChecked;

  function fillBoxes() {
    if (box.value !== (shown.get("q") ?? "")) box.value = shown.get("q") ?? "";
    only.checked = isOnly();
  }

  function show() {
    fillBoxes();
    const everyPeptide = findPeptides(), everyGroup = findGroups(everyPeptide);
    const ownGroups = everyGroup.filter((row) => !only.checked || groups.accepted[row]);
    const ownPeptides = everyPeptide.filter((row) => !only.checked || (peptides.passes[row] && !peptides.is_entrapment[row]));
    groupTable.show(ownGroups);
    peptideTable.show(ownPeptides);
    byId("found-proteins").hidden = !groups.lead.length;
    byId("found-peptides").hidden = !everyPeptide.length && groups.lead.length > 0;
    const others = [[everyGroup.length - ownGroups.length, "protein"], [everyPeptide.length - ownPeptides.length, "peptide"]].filter(([count]) => count);
    byId("others").textContent = others.length ? `Not accepted, and hidden: ${others.map((own) => plural(...own)).join(" and ")}` : "";
  }

  function changed() {
    remember({ q: box.value, all: Number(only.checked !== only.defaultChecked), "protein-page": 0, "found-page": 0 });
    show();
  }

  box.addEventListener("input", changed);
  only.addEventListener("change", changed);
  // Coming back from another page, a browser may refill the boxes after this script has run.
  addEventListener("pageshow", () => setTimeout(fillBoxes));
  return { show };
});
