if plan.pairing:

    rule pair_spectra:
        input:
            candidates=plan.each(f"{READ}.tables", kind=plan.kinds, part=plan.reads),
            survey=SURVEY,
            spectra=plan.each(f"{NORMALIZED}.parquet", part=plan.parts),
            ticket=ticket("pair_spectra"),
        output:
            matches=[directory(own) for own in plan.each(f"{PAIRED}.tables", part=plan.parts)],
            record=PAIRING,
        log:
            out("logs/pair_spectra.log"),
        benchmark:
            out("logs/benchmarks/pair_spectra.tsv")
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(1000, per_mb=10, most=4000),
            runtime=scaled(10, per_mb=0.01),
        params:
            pairing=as_given(plan.pairing_parameters()),
            step=step("pair_spectra"),
        script:
            "../../scripts/job.py"
