if plan.settings.demo:

    rule simulate_demo:
        input:
            ticket=ticket("simulate_demo"),
        output:
            fasta=out(DEMO_FASTA),
            spectra=[out(name) for name in DEMO_SPECTRA],
            truth=out("demo/truth.tsv"),
        log:
            out("logs/simulate_demo.log"),
        benchmark:
            out("logs/benchmarks/simulate_demo.tsv")
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(1000),
            runtime=scaled(10),
        params:
            seed=plan.settings.seed,
            step=step("simulate_demo"),
        script:
            "../../scripts/job.py"


rule build_database:
    input:
        fasta=as_given(plan.files(plan.inputs.fasta)),
        contaminants=as_given(plan.files(plan.inputs.contaminants)),
        entrapment=lambda w: plan.foreign_entrapment(w.kind),
        frequencies=as_given(plan.files([plan.frequencies])),
        ticket=ticket("build_database"),
    output:
        table=f"{DATABASE}.parquet",
        fasta=f"{DATABASE}.fasta",
        record=f"{DATABASE}.record.json",
    log:
        out("logs/build_database/{search_set}/{kind}.log"),
    benchmark:
        out("logs/benchmarks/build_database/{search_set}/{kind}.tsv")
    conda:
        "../../envs/decoyflow.yaml"
    resources:
        mem_mb=database_memory,
        runtime=scaled(10, per_mb=0.2),
    params:
        database=lambda w: plan.database_parameters(w.search_set, w.kind),
        step=step("build_database"),
    script:
        "../../scripts/job.py"
