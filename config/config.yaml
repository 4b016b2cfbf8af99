# The demo. Paths start at this file's folder; README.md here lists every setting.
format_version: 1
out: ../results/demo

# For your own data, replace `demo` with the two lines under it and edit runs.tsv.
demo: true
# runs: runs.tsv
# fasta: [proteins.fasta]

entrapment: shuffled
fdr: 1%
