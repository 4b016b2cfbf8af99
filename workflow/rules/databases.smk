if plan.settings.demo:

    rule simulate_demo:
        output:
            fasta=out(DEMO_FASTA),
            spectra=[out(name) for name in DEMO_SPECTRA],
        log:
            out("logs/simulate_demo.log"),
        benchmark:
            out("logs/benchmarks/simulate_demo.tsv")
        conda:
            own_environment
        resources:
            mem_mb=scaled(1000),
            runtime=scaled(10),
        params:
            seed=plan.settings.seed,
            code=code_digest("simulate_demo"),
        script:
            "../../scripts/simulate_demo.py"


rule build_database:
    input:
        fasta=as_given(plan.files(plan.inputs.fasta)),
        contaminants=as_given(plan.files(plan.inputs.contaminants)),
        entrapment=as_given(plan.files(plan.inputs.entrapment)),
    output:
        table=f"{DATABASE}.parquet",
        fasta=f"{DATABASE}.fasta",
        record=f"{DATABASE}.record.json",
    log:
        out("logs/build_database/{search_set}/{kind}.log"),
    benchmark:
        out("logs/benchmarks/build_database/{search_set}/{kind}.tsv")
    conda:
        own_environment
    resources:
        mem_mb=scaled(600, per_mb=120),
        runtime=scaled(10, per_mb=0.2),
    params:
        database=lambda w: plan.database_parameters(w.search_set, w.kind),
        code=code_digest("build_database"),
    script:
        "../../scripts/build_database.py"
