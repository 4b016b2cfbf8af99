from decoyflow.plan.decoys import most_residues


rule fit_models:
    input:
        candidates=lambda w: all_candidates(w.kind),
        survey=survey,
        ticket=ticket("fit_models"),
    output:
        models=out("work/models/{kind}.json"),
    log:
        out("logs/fit_models/{kind}.log"),
    benchmark:
        out("logs/benchmarks/fit_models/{kind}.tsv")
    conda:
        "../../envs/decoyflow.yaml"
    resources:
        mem_mb=scaled(1000, per_mb=10, most=4000),
        runtime=scaled(15, per_mb=0.01),
    params:
        settings=lambda w: parameters.learning_parameters(plan.settings_of(w.kind)),
        step=step("fit_models"),
    script:
        "../../scripts/job.py"


rule pick_winners:
    input:
        candidates=f"{CANDIDATES}.tables",
        survey=survey,
        models=rules.fit_models.output.models,
        calibration=as_given(calibration_use.files),
        database=lambda w: calibration_use.databases(f"{DATABASE}.parquet", w),
        spectra=[f"{SPECTRA}.parquet"] * bool(calibration_use.files and plan.searching),
        ticket=ticket("pick_winners"),
    output:
        winners=directory(f"{WINNERS}.tables"),
        record=f"{WINNERS}.record.json",
    log:
        out("logs/pick_winners/{kind}/{part}.log"),
    benchmark:
        out("logs/benchmarks/pick_winners/{kind}/{part}.tsv")
    conda:
        "../../envs/decoyflow.yaml"
    resources:
        mem_mb=scaled(600, per_mb=10),
        runtime=scaled(10, per_mb=0.02),
    params:
        settings=lambda w: parameters.learning_parameters(plan.settings_of(w.kind)),
        calibration=calibration_use.parameters,
        step=step("pick_winners"),
    script:
        "../../scripts/job.py"


rule merge_winners:
    input:
        winners=lambda w: plan.each(
            f"{WINNERS}.tables", kind=[w.kind], part=plan.partitions[w.partition]
        ),
        ticket=ticket("merge_winners"),
    output:
        partition=directory(PARTITION),
    log:
        out("logs/merge_winners/{kind}/{partition}.log"),
    benchmark:
        out("logs/benchmarks/merge_winners/{kind}/{partition}.tsv")
    wildcard_constraints:
        partition=r"\d+",
    conda:
        "../../envs/decoyflow.yaml"
    resources:
        mem_mb=scaled(600, per_mb=5, most=2000),
        runtime=scaled(10, per_mb=0.02),
    params:
        step=step("merge_winners"),
    script:
        "../../scripts/job.py"


rule estimate_error:
    input:
        winners=plan.each(PARTITION, partition=plan.partitions)
        or plan.each(f"{WINNERS}.tables", part=plan.parts),
        models=rules.fit_models.output.models,
        databases=plan.each(f"{DATABASE}.parquet", search_set=plan.database_sets),
        spectra=plan.each(f"{SPECTRA}.parquet", part=plan.exported_runs),
        converted=as_given(plan.exported_conversions),
        ticket=ticket("estimate_error"),
    output:
        variants=directory(out("variants/{kind}")),
        record=CONCLUSION,
    log:
        out("logs/estimate_error/{kind}.log"),
    benchmark:
        out("logs/benchmarks/estimate_error/{kind}.tsv")
    conda:
        "../../envs/decoyflow.yaml"
    resources:
        mem_mb=scaled(1000, per_mb=5, most=4000),
        runtime=scaled(15, per_mb=0.05),
    params:
        experiment=lambda w: plan.experiment(w.kind),
        step=step("estimate_error"),
    script:
        "../../scripts/job.py"


if plan.chooses_decoys:

    checkpoint choose_decoys:
        input:
            conclusion=plan.each(CONCLUSION, kind=plan.kinds)[0],
            databases=plan.each(
                f"{DATABASE}.record.json", search_set=plan.database_sets, kind=plan.kinds[:1]
            ),
            ticket=ticket("choose_decoys"),
        output:
            record=CHOICE,
        log:
            out("logs/choose_decoys.log"),
        benchmark:
            out("logs/benchmarks/choose_decoys.tsv")
        localrule: True
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(200),
            runtime=scaled(5),
        params:
            fdr=plan.settings.fdr,
            obstacle=as_given(plan.obstacle),
            most_residues=as_given(
                {key: most_residues(plan.settings, name) for key, name in plan.sets.items()}
            ),
            step=step("choose_decoys"),
        script:
            "../../scripts/job.py"
