"""The short plan of a dry run."""

import re
from collections import Counter
from collections.abc import Iterator
from graphlib import TopologicalSorter
from pathlib import Path

from decoyflow.plan.layout import Plan
from decoyflow.plan.resources import MEMORY, megabytes
from decoyflow.sources.choice import some

# In Snakemake's graph of jobs, one that need not run is dashed.
_JOB = re.compile(r'(\d+)\[label = "(\w+).*style="rounded(,dashed)?"\]')
_TARGETS = ("all", "calibration")


def preview(plan: Plan, graph: str) -> str:
    """`graph` is the output of `snakemake --dag`."""
    jobs = _JOB.findall(graph)
    rule_of = {number: name for number, name, _ in jobs}
    due = Counter(name for _, name, done in jobs if not done and name not in _TARGETS)
    order = TopologicalSorter[str](dict.fromkeys(due, ()))
    for earlier, later in re.findall(r"(\d+) -> (\d+)", graph):
        order.add(rule_of[later], rule_of[earlier])
    lines = [*plan.preview, *_experiment(plan), f"Results folder: {plan.settings.out}"]
    if not due:
        return "\n".join([*lines, "Nothing to be done: the results are up to date."])
    lines.append(f"Jobs: {due.total():,}")
    lines += [f"  {due[name]:>6,}  {name}" for name in order.static_order() if name in due]
    if plan.many and "choose_decoys" in due:
        lines.append(
            "If too little is accepted, a search with many decoys for each target follows."
        )
    if plan.many and plan.settings.audit and "choose_decoys" in due:
        lines.append("The jobs of the audit are planned after that choice.")
    memory, rule = max(_memory(plan))
    lines.append(
        f"Memory: about {memory:,} MB a job for {rule}. "
        "Later steps ask by the number of matches, from 600 MB up."
    )
    return "\n".join(lines)


def _experiment(plan: Plan) -> Iterator[str]:
    settings = plan.settings
    if plan.searching:
        yield f"Runs: {len(plan.runs):,} ({some(run.name for run in plan.runs.values())})"
        yield f"Engines: {', '.join(f'{n} ({v})' for n, v in plan.searches.versions.items())}"
    else:
        yield f"Result files: {len(plan.results):,} ({some(f.name for f in settings.results)})"
    if plan.pairing:
        yield (
            f"Their spectra: {len(plan.runs):,} ({some(run.name for run in plan.runs.values())}), "
            f"to be paired by name and precursor; fragments {settings.search.fragment_tolerance}"
        )
    if fasta := [*plan.inputs.fasta, *plan.inputs.contaminants]:
        yield f"Proteins: {some(file.name for file in fasta)}"
    if plan.searching and fasta:
        entrapment = Path(settings.entrapment or "none").name
        yield f"Decoys: {', '.join(plan.kinds)}; entrapment: {entrapment}"
        if settings.audit:
            yield (
                f"Audit: {settings.audit} more searches of {len(plan.audited_runs)} run(s), with "
                f"{settings.entrapments_built:g}-fold entrapment"
            )
    for name in plan.sets.values() if plan.searching else ():
        search = settings.search_for(name)
        yield (
            f"Search{f' {name}' * (len(plan.sets) > 1)}: {search.enzyme} ({search.specificity}); "
            f"precursors {search.precursor_tolerance}, fragments {search.fragment_tolerance}; "
            f"fixed {', '.join(search.fixed_modifications) or 'none'}; "
            f"variable {', '.join(search.variable_modifications) or 'none'}"
        )
    yield (
        f"Statistics: {100 * settings.fdr:g}% FDR, method {settings.method}, "
        f"proteins {settings.protein_method}, seed {settings.seed}"
    )


def _memory(plan: Plan) -> Iterator[tuple[int, str]]:
    """What the first steps will ask for, by the sizes of the files that are at hand."""

    def at_hand(*files: Path | None) -> list[str]:
        return [str(file) for file in files if file and file.exists()]

    inputs = plan.inputs
    fasta = at_hand(*inputs.fasta, *inputs.contaminants, *inputs.entrapment)
    files = {
        "build_database": [fasta] * bool(inputs.fasta),
        "normalize_spectra": [at_hand(run.file) for run in plan.runs.values()],
        "read_results": [at_hand(*plan.read_in(part)) for part in plan.reads],
    }
    for rule, jobs in files.items():
        yield from ((MEMORY[rule](None, own, 1), rule) for own in jobs)
    is_shuffled = plan.settings.entrapment == "shuffled" or plan.settings.audit
    copies = 2 * (1 + plan.settings.entrapments_built * bool(is_shuffled))
    for engine in plan.searches.engines:
        for name in plan.sets.values():
            residues = int(copies * megabytes(fasta) * 2**20)
            yield plan.searches.memory_mb(engine, name, residues), "search"
