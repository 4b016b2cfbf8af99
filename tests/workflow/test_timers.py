"""The scheduler's wake-ups must not pile up as jobs finish."""

from snakemake.scheduling.job_scheduler import JobScheduler

from decoyflow.launch import supervised


def test_wake_ups_share_a_timer_and_a_timer_sets_the_next(monkeypatch):
    assert hasattr(JobScheduler, "_schedule_reevalutation")
    timers = []

    class Scheduler:
        def _schedule_reevalutation(self, delay):
            timers.append(now + delay)

    supervised._keep_one_timer(Scheduler)
    monkeypatch.setattr(supervised.time, "monotonic", lambda: now)
    for now in (10.0, 10.1, 10.2, 11.0, 11.3):  # noqa: B007
        Scheduler()._schedule_reevalutation(1)
    assert timers == [11.0, 12.0]
