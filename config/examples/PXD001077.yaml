# Pyrococcus furiosus on an LTQ Orbitrap Velos: one run. Paths start at this file's folder.
#   decoyflow run --config config/examples/PXD001077.yaml --dry-run
format_version: 1
out: ../../results/PXD001077

pride:
  accession: PXD001077
  # Its peak list if it has one; else its raw file, which needs the extra vendor.
  files: ["Velos005137*"]

# The proteome brings the usual contaminants with it.
fasta: [UP000001013]
entrapment: shuffled

search:
  precursor_tolerance: 10 ppm
  fragment_tolerance: 0.02 Da
