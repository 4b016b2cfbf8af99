<?xml version="1.0"?>
<bioml>
  <note type="input" label="list path, taxonomy information">taxonomy.xml</note>
  <note type="input" label="protein, taxon">searched</note>
  <note type="input" label="spectrum, path">{spectra}</note>
  <note type="input" label="spectrum, path type">mgf</note>
  <note type="input" label="spectrum, threads">{threads}</note>
  <note type="input" label="spectrum, sequence batch size">1000</note>

  <note type="input" label="spectrum, parent monoisotopic mass error plus">{precursor_tolerance}</note>
  <note type="input" label="spectrum, parent monoisotopic mass error minus">{precursor_tolerance}</note>
  <note type="input" label="spectrum, parent monoisotopic mass error units">{precursor_unit}</note>
  <note type="input" label="spectrum, parent monoisotopic mass isotope error">{isotope_error}</note>
  <note type="input" label="spectrum, fragment monoisotopic mass error">{fragment_tolerance}</note>
  <note type="input" label="spectrum, fragment monoisotopic mass error units">{fragment_unit}</note>
  <note type="input" label="spectrum, fragment mass type">monoisotopic</note>

  <!-- Left to itself, X!Tandem drops spectra of high charge, low mass or few peaks. -->
  <note type="input" label="spectrum, maximum parent charge">{max_charge}</note>
  <note type="input" label="spectrum, minimum parent m+h">100</note>
  <note type="input" label="spectrum, minimum peaks">1</note>
  <note type="input" label="spectrum, use noise suppression">no</note>
  <note type="input" label="spectrum, use contrast angle">no</note>
  <note type="input" label="spectrum, use neutral loss window">no</note>
  <note type="input" label="spectrum, check all charges">no</note>
  <note type="input" label="spectrum, minimum fragment mz">150</note>
  <note type="input" label="spectrum, dynamic range">100</note>
  <note type="input" label="spectrum, total peaks">50</note>

  <note type="input" label="protein, cleavage site">{cleavage_site}</note>
  <note type="input" label="protein, cleavage semi">{semi}</note>
  <note type="input" label="scoring, maximum missed cleavage sites">{missed_cleavages}</note>

  <note type="input" label="residue, modification mass">{fixed_modifications}</note>
  <note type="input" label="residue, potential modification mass">{variable_modifications}</note>
  <!-- These add modifications and variants that nobody asked for, unless they are turned off. -->
  <note type="input" label="protein, quick acetyl">{quick_acetyl}</note>
  <note type="input" label="protein, quick pyrolidone">{quick_pyrolidone}</note>
  <note type="input" label="protein, stP bias">no</note>
  <note type="input" label="protein, saps">no</note>
  <note type="input" label="protein, use annotations">no</note>
  <note type="input" label="protein, use minimal annotations">no</note>
  <note type="input" label="protein, homolog management">no</note>
  <note type="input" label="residue, NG deamidation">no</note>

  <note type="input" label="scoring, b ions">{b_ions}</note>
  <note type="input" label="scoring, y ions">{y_ions}</note>
  <note type="input" label="scoring, c ions">{c_ions}</note>
  <note type="input" label="scoring, z ions">{z_ions}</note>
  <note type="input" label="scoring, minimum ion count">1</note>
  <note type="input" label="scoring, include reverse">no</note>
  <note type="input" label="scoring, cyclic permutation">yes</note>
  <!-- Refinement searches the proteins already found again, which ruins a count of decoys. -->
  <note type="input" label="refine">no</note>

  <note type="input" label="output, path">{result}</note>
  <note type="input" label="output, path hashing">no</note>
  <note type="input" label="output, results">all</note>
  <note type="input" label="output, maximum valid expectation value">1000000</note>
  <note type="input" label="output, maximum valid protein expectation value">1000000</note>
  <note type="input" label="output, sort results by">spectrum</note>
  <note type="input" label="output, proteins">yes</note>
  <note type="input" label="output, sequences">no</note>
  <note type="input" label="output, spectra">no</note>
  <note type="input" label="output, histograms">no</note>
  <note type="input" label="output, parameters">yes</note>
  <note type="input" label="output, performance">yes</note>
</bioml>
