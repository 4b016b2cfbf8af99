// Why a PSM, a peptide or a protein group was or was not accepted.
const LEVEL = `${facts.level} (${Number((100 * facts.level).toPrecision(3))}%)`;

function status(isAccepted, isEntrapment, isContaminant) {
  const words = isEntrapment ? "entrapment" : isAccepted ? "accepted" : "not accepted";
  return isContaminant ? `${words}, contaminant` : words;
}

const groupStatus = (row) => status(groups.accepted[row], groups.is_entrapment[row], groups.is_contaminant[row]);
const peptideStatus = (row) => status(peptides.passes[row], peptides.is_entrapment[row], peptides.is_contaminant[row]);

// With as many digits as tell it from the level.
function asRate(q) {
  const texts = [chance(q), ...[3, 4, 5, 6].map((digits) => q.toPrecision(digits))];
  return texts.find((text) => Number(text) !== facts.level) ?? texts[0];
}

// For a row of `peptides` or `psms`, such as "0.0020 ≤ 0.01".
const comparison = (table, row) => `${asRate(table.q_value[row])} ${table.passes[row] ? "≤" : ">"} ${facts.level}`;

const byQValue = (q, passes, among) =>
  ["Its ", term("q-value", "q-value"), ` among ${among} is ${asRate(q)}, ${passes ? "within" : "above"} the chosen ${LEVEL}.`];

const inGroup = (table, row) => (table.group[row] ? ` of the group “${table.group[row]}”` : "");

function verdictBox(id, level, { isAccepted, isEntrapment, isContaminant }, why) {
  const counts = isAccepted && !isEntrapment, isDoubted = counts && facts.exceeded.includes(level);
  return make("div", { id, class: `reason ${isDoubted ? "bad" : counts ? "good" : "open"}` },
    make("strong", {}, counts ? "Accepted. " : "Not accepted. "), why,
    isEntrapment ? [" It is an ", term("entrapment", "entrapment"), ", which cannot be in the sample, so it is wrong whatever its score."] : "",
    isContaminant ? [" It is a ", term("contaminant", "contaminant"), ", and is counted like any target."] : "",
    isDoubted ? [" But the error rate of this list ", make("a", { href: "#checks" }, "failed its test"), "."] : "",
    !counts && facts.empty.includes(level) ? [" Nothing at this level is accepted: ", make("a", { href: "#result" }, "the warnings"), " say why."] : "");
}

const flagsOf = (table, row, isAccepted) => ({ isAccepted, isEntrapment: table.is_entrapment[row], isContaminant: table.is_contaminant[row] });

function psmReason(row) {
  const among = (psms.precursor[row] > 1 ? "the second matches of spectra" : "PSMs") + inGroup(psms, row);
  return verdictBox("psm-reason", "psms", flagsOf(peptides, psms.owner[row], psms.passes[row]), byQValue(psms.q_value[row], psms.passes[row], among));
}

function peptideReason(row) {
  const passes = peptides.passes[row];
  const why = peptides.lost[row]
    ? ["It is not in peptides.tsv, where a peptide competes with the ", term("decoy", "decoy"), " that was made from it, and only the better stays."]
    : byQValue(peptides.q_value[row], passes, `peptides${inGroup(peptides, row)}`);
  if (!passes && peptides.accepted_psms[row]) why.push(" It has an accepted PSM, but PSMs and peptides are judged apart.");
  return verdictBox("reason", "peptides", flagsOf(peptides, row, passes), why);
}

function groupReason(row) {
  const isAccepted = groups.accepted[row], q = groups.q_value[row], { name, counts_peptides } = facts.protein_method;
  let why;
  if (!groups.has_row[row]) {
    why = [`It has no row in proteins.tsv, since ${name} did not count it as a candidate. That befalls a protein that has no peptide of its own, or whose `, term("decoy", "decoy"), " scored better."];
  } else if (!Number.isNaN(q)) {
    why = byQValue(q, isAccepted || (groups.is_entrapment[row] && q <= Math.fround(facts.level)), "protein groups");
  } else if (groups.is_entrapment[row]) {
    why = [];
  } else if (counts_peptides) {
    why = [`${name} accepts a group for one accepted peptide, and holds no error rate among proteins.`];
  } else {
    why = [`It has ${isAccepted ? "enough" : "too few"} peptides above the `, make("a", { href: "#proteins" }, `thresholds of ${name}`), ", which gives no q-values."];
  }
  if (isAccepted && !groups.accepted_peptides[row]) why.push(" None of its peptides is accepted, but peptides and proteins are judged apart.");
  if (!isAccepted && groups.accepted_peptides[row] && !groups.is_entrapment[row]) why.push(" It has an accepted peptide, but peptides and proteins are judged apart.");
  return verdictBox("reason", "proteins", flagsOf(groups, row, isAccepted), why);
}
