from decoyflow.report.plot_methods import headline_entrapment


def test_replicates_lend_the_headline_no_entrapment():
    """Its curves would else show a false share of 0% for every protein method."""
    own, replicated = {"proteins": {"ratio": 9.0}}, {"proteins": {"ratio": 1.0}}
    audited = {"entrapment": replicated, "audited_runs": ["a"]}
    assert headline_entrapment(audited) == {}
    assert headline_entrapment(audited | {"headline_entrapment": own}) == own
    assert headline_entrapment({"entrapment": own}) == own
