if not plan.searching:

    rule read_results:
        input:
            results=lambda w: plan.files(plan.results[w.part]),
        output:
            candidates=directory(f"{CANDIDATES}.tables"),
            record=f"{CANDIDATES}.record.json",
        log:
            out("logs/read_results/{kind}/{part}.log"),
        benchmark:
            out("logs/benchmarks/read_results/{kind}/{part}.tsv")
        conda:
            own_environment
        resources:
            mem_mb=scaled(600, per_mb=4),
            runtime=scaled(10, per_mb=0.02),
        params:
            reading=as_given(parameters.reading_parameters(plan.settings)),
            sizes=lambda w: plan.sizes(plan.results[w.part]),
            code=code_digest("read_results"),
        script:
            "../../scripts/read_results.py"

    rule survey_results:
        input:
            records=plan.each(f"{CANDIDATES}.record.json", kind=plan.kinds, part=plan.parts),
        output:
            record=SURVEY,
        log:
            out("logs/survey_results.log"),
        benchmark:
            out("logs/benchmarks/survey_results.tsv")
        conda:
            own_environment
        resources:
            mem_mb=scaled(600, per_mb=10),
            runtime=scaled(10),
        params:
            reading=as_given(parameters.reading_parameters(plan.settings)),
            parts=plan.parts,
            code=code_digest("survey_results"),
        script:
            "../../scripts/survey_results.py"
