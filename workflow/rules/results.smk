if not plan.searching:

    rule read_results:
        input:
            results=lambda w: plan.files(plan.read_in(w.part)),
            ticket=ticket("read_results"),
        output:
            candidates=directory(f"{READ}.tables"),
            record=f"{READ}.record.json",
        log:
            out("logs/read_results/{kind}/{part}.log"),
        benchmark:
            out("logs/benchmarks/read_results/{kind}/{part}.tsv")
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=MEMORY["read_results"],
            runtime=scaled(10, per_mb=0.02),
        params:
            reading=as_given(parameters.reading_parameters(plan.settings)),
            names=lambda w: plan.reads[w.part],
            step=step("read_results"),
        script:
            "../../scripts/job.py"

    rule survey_results:
        input:
            records=plan.each(f"{READ}.record.json", kind=plan.kinds, part=plan.reads),
            ticket=ticket("survey_results"),
        output:
            record=SURVEY,
        log:
            out("logs/survey_results.log"),
        benchmark:
            out("logs/benchmarks/survey_results.tsv")
        conda:
            "../../envs/decoyflow.yaml"
        resources:
            mem_mb=scaled(600, per_mb=10),
            runtime=scaled(10),
        params:
            reading=as_given(parameters.reading_parameters(plan.settings)),
            parts=sorted(plan.results),
            batches=as_given(plan.reads),
            step=step("survey_results"),
        script:
            "../../scripts/job.py"
