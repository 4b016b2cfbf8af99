// What is shown is written in the address, as #find?q=ALB&protein=P02769, so Back and links restore it.
const MARK = "#find?";
let shown = new URLSearchParams();

const addressOf = (parameters) => MARK + new URLSearchParams(parameters);

// False if the address is that of a section, which leaves the evidence as it is.
function readAddress() {
  const isOurs = location.hash.startsWith(MARK) || ["", "#find"].includes(location.hash);
  if (isOurs) shown = new URLSearchParams(location.hash.slice(MARK.length));
  return isOurs;
}

// Changes the present entry of the history. `followed` is the link by which it is being left.
function remember(changes, followed = null) {
  for (const [name, value] of Object.entries(changes)) {
    if (value) shown.set(name, value);
    else shown.delete(name);
  }
  try {
    history.replaceState({ followed }, "", addressOf(shown));
  } catch {
    // Safari refuses many changes in a short time. The page itself is right without them.
  }
}

// A link to another view, which keeps the search.
function linkTo(view, ...children) {
  const search = ["q", "all"].filter((name) => shown.has(name)).map((name) => [name, shown.get(name)]);
  return make("a", { href: addressOf([...search, ...Object.entries(view)]) }, ...children);
}

const groupName = (group) => groups.gene[group] || groups.lead[group];
const breakable = (id) => id.split("|").map((part, at) => [at ? ["|", make("wbr", {})] : "", part]);
const groupLink = (group, words = groupName(group)) => linkTo({ protein: groups.lead[group] }, breakable(words));

function peptideLink(peptide) {
  const from = shown.has("protein") ? { protein: shown.get("protein") } : {};
  return linkTo({ ...from, peptide: peptides.peptide[peptide] }, peptides.peptide[peptide]);
}
