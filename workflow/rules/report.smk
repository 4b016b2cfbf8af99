from decoyflow.report.captions import CAPTIONS


rule publish:
    input:
        records=records,
        variants=plan.each(out("variants/{kind}"), kind=plan.kinds),
    output:
        tables=[out(name) for name in plan.tables],
        summary=out("summary.json"),
    log:
        out("logs/publish.log"),
    benchmark:
        out("logs/benchmarks/publish.tsv")
    conda:
        own_environment
    resources:
        mem_mb=scaled(1000 + len(plan.parts) // 10),
        runtime=scaled(15 + len(plan.parts) // 100),
    params:
        provenance=as_given(plan.provenance()),
        code=code_digest("publish"),
    script:
        "../../scripts/publish.py"


rule draw_report:
    input:
        summary=rules.publish.output.summary,
    output:
        page=report(out("report.html"), caption="../report/page.rst", category="Report"),
        plots=report(
            directory(out("plots")),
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
        own_environment
    resources:
        mem_mb=scaled(1500),
        runtime=scaled(15),
    params:
        captions=CAPTIONS,
        code=code_digest("draw_report"),
    script:
        "../../scripts/draw_report.py"


rule export_pin:
    input:
        candidates=all_candidates(plan.kinds[0]),
        survey=survey,
    output:
        pin=out("exports/psms.pin"),
    log:
        out("logs/export_pin.log"),
    benchmark:
        out("logs/benchmarks/export_pin.tsv")
    conda:
        own_environment
    resources:
        mem_mb=scaled(1000, per_mb=10, most=4000),
        runtime=scaled(15, per_mb=0.02),
    params:
        seed=plan.settings.seed,
        code=code_digest("export_pin"),
    script:
        "../../scripts/export_pin.py"
