// The evidence, as tables of columns. browse/packing.py stored them; each is read on first use.
function once(compute) {
  let value;
  return () => (value ??= compute());
}

function bytesOf(base64) {
  const letters = atob(base64), bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  return bytes;
}

// A column is the text of a comment, which a browser passes over faster than any other.
function readColumn(name) {
  const stored = byId(`data-${name}`);
  if (!stored) return [];
  if (stored.value === "JSON") return JSON.parse(stored.firstChild.data);
  const values = new window[stored.value](bytesOf(stored.firstChild.data).buffer);
  if (!byId(`data-${name}_words`)) return values;
  const words = readColumn(`${name}_words`);
  return Array.from(values, (code) => words[code]);
}

const tableOf = (table) => new Proxy({}, { get: (read, name) => (read[name] ??= readColumn(`${table}.${name}`)) });
const [groups, sequences, peptides, psms, spectra, peaks, ions] =
  ["groups", "sequences", "peptides", "psms", "spectra", "peaks", "ions"].map(tableOf);
const facts = JSON.parse(byId("data-facts").textContent);
