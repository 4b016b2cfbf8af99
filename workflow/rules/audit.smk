rule audit_replicate:
    input:
        winners=lambda w: plan.each(f"{WINNERS}.tables", kind=[w.kind], part=plan.parts_of(w.kind)),
        models=rules.fit_models.output.models,
        databases=plan.each(f"{DATABASE}.parquet", search_set=plan.database_sets),
        ticket=ticket("audit_replicate"),
    output:
        record=REPLICATE,
    log:
        out("logs/audit_replicate/{kind}.log"),
    benchmark:
        out("logs/benchmarks/audit_replicate/{kind}.tsv")
    conda:
        "../../envs/decoyflow.yaml"
    resources:
        mem_mb=scaled(1000, per_mb=5),
        runtime=scaled(15, per_mb=0.05),
    params:
        experiment=lambda w: plan.experiment(w.kind),
        step=step("audit_replicate"),
    script:
        "../../scripts/job.py"
