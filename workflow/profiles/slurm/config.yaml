# Each rule works out its own memory and time, and doubles them on a retry. There are no
# default-resources here, since they would replace the account and partition that a site sets.
executor: slurm
jobs: 100
# The most CPUs for one job, and for all the downloads on the submit host.
cores: 8
local-cores: 2
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
slurm-jobname-prefix: decoyflow
slurm-pass-command-as-script: true
# Steps that take seconds share a submission, so many runs to each.
groups:
  normalize_spectra: spectra
  read_results: results
  add_evidence: evidence
  pick_winners: winners
  publish: report
  draw_report: report
group-components:
  spectra: 4
  results: 4
  evidence: 4
  winners: 16
