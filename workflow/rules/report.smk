from decoyflow.registry.exports import EXPORTS
from decoyflow.report.captions import CAPTIONS


rule publish:
    input:
        first=lambda w: records(many(w)),
        records=records(plan.kinds),
        spectra=plan.each(f"{SPECTRA}.record.json", part=sorted(plan.runs)),
        choices=[SURVEY] * (not plan.searching) + [CHOICE] * plan.chooses_decoys,
        variants=lambda w: plan.each(out("variants/{kind}"), kind=many(w) + plan.kinds),
        replicates=lambda w: plan.each(REPLICATE, kind=plan.replicates_of(headline(w))),
        fetched=as_given([out(record_of(file)) for file in sorted(plan.inputs.fetches.roles)]),
        sheets=as_given(plan.files(plan.sheets)),
        databases=plan.each(
            f"{DATABASE}.parquet", search_set=plan.lacking_contaminants, kind=plan.kinds[:1]
        ),
        ticket=ticket("publish", exports=plan.exported_files),
    output:
        tables=[out(name) for name in (*TABLES, LOCK)],
        accepted=[out(name) for name in ACCEPTED],
        summary=out("summary.json"),
    log:
        out("logs/publish.log"),
    benchmark:
        out("logs/benchmarks/publish.tsv")
    conda:
        "../../envs/decoyflow.yaml"
    resources:
        mem_mb=scaled(1000 + len(plan.parts) // 10),
        runtime=scaled(15, per_mb=0.002),
    params:
        provenance=lambda wildcards: plan.provenance(decoys_per_target()),
        announce=IS_MODULE,
        step=step("publish"),
    script:
        "../../scripts/job.py"


rule draw_report:
    input:
        summary=rules.publish.output.summary,
        tables=rules.publish.output.tables,
        variants=lambda w: out(f"variants/{headline(w)}"),
        spectra=plan.each(f"{SPECTRA}.parquet", part=sorted(plan.runs)),
        databases=lambda w: plan.each(
            f"{DATABASE}.parquet", search_set=plan.database_sets, kind=[headline(w)]
        ),
        ticket=ticket("draw_report", plots=lambda: [f"plots/{name}.svg" for name in CAPTIONS]),
    output:
        page=report(out("report.html"), caption="../report/page.rst", category="Report"),
        plots=report(
            directory(out("work/plots")),
            patterns=["{figure}.svg"],
            caption="../report/figure.rst",
            category=lambda wildcards: CAPTIONS[wildcards.figure].section,
            labels=lambda wildcards: {"figure": CAPTIONS[wildcards.figure].title},
        ),
    log:
        out("logs/draw_report.log"),
    benchmark:
        out("logs/benchmarks/draw_report.tsv")
    conda:
        "../../envs/decoyflow.yaml"
    resources:
        mem_mb=scaled(1500),
        runtime=scaled(15 + len(plan.parts) // 20),
    params:
        captions=CAPTIONS,
        step=step("draw_report"),
    script:
        "../../scripts/job.py"


rule export_pin:
    input:
        # Percolator counts one decoy for each target.
        candidates=all_candidates(plan.kinds[0]),
        survey=survey,
        ticket=ticket("export_pin"),
    output:
        **{n: out(f"exports/{e.files[0]}") for n, e in EXPORTS.items() if e.of_candidates},
    log:
        out("logs/export_pin.log"),
    benchmark:
        out("logs/benchmarks/export_pin.tsv")
    conda:
        "../../envs/decoyflow.yaml"
    resources:
        mem_mb=scaled(1000, per_mb=10, most=4000),
        runtime=scaled(15, per_mb=0.02),
    params:
        seed=plan.settings.seed,
        step=step("export_pin"),
    script:
        "../../scripts/job.py"
