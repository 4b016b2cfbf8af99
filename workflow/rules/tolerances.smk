from decoyflow.plan.resources import MEASURING_MB

if measuring.is_due:

    rule measure_tolerances:
        input:
            spectra=f"{NORMALIZED}.parquet",
            record=f"{NORMALIZED}.record.json",
            database=lambda w: measuring.database(f"{DATABASE}.parquet", w.part),
            fasta=lambda w: measuring.fasta(w.part),
            matches=[f"{PAIRED}.tables"] * plan.pairing,
            ticket=ticket("measure_tolerances"),
        output:
            spectra=f"{SPECTRA}.parquet",
            record=f"{SPECTRA}.record.json",
        log:
            out("logs/measure_tolerances/{part}.log"),
        benchmark:
            out("logs/benchmarks/measure_tolerances/{part}.tsv")
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(1000, per_mb=100, most=2 * MEASURING_MB),
            runtime=scaled(20, per_mb=0.2),
        params:
            measuring=lambda w: measuring.parameters(w.part),
            step=step("measure_tolerances"),
        script:
            "../../scripts/job.py"
