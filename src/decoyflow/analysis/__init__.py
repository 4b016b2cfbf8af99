"""From candidate matches to accepted PSMs, peptides and proteins.

There are three steps, which `direct` takes in one process and the workflow in separate jobs:
`learning` fits models on a bounded sample, `winners` applies them to one part at a time, and
`conclusion` works on a few columns of the whole experiment.
"""
