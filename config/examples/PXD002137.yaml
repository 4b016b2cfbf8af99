# Human colorectal tissue on a Q Exactive: one sample in six fractions, of the project's 32.
# The raw files need the extra vendor. Paths start at this file's folder.
#   decoyflow run --config config/examples/PXD002137.yaml --dry-run
format_version: 1
out: ../../results/PXD002137

pride:
  accession: PXD002137

# The sheet names files of the project. For all 192, replace it and `search` with the project's
# SDRF, which gives the samples, the fractions and the search settings:
#   sdrf: PXD002137.sdrf.tsv
runs: PXD002137.runs.tsv

fasta: [UP000005640]
uniprot:
  reviewed: true

search:
  precursor_tolerance: 6 ppm
  fragment_tolerance: 20 ppm
  variable_modifications: ["Oxidation (M)", "Acetyl (Protein N-term)"]
