"""Printing figures beside their targets."""


def show(costs):
    for name, cost in costs.items():
        print(f"  {name:24}{cost}", flush=True)


def judge(what, value, most):
    verdict = "met" if value <= most else "MISSED"
    print(f"  {what}: {value:,.3g}, target at most {most:,.3g}: {verdict}", flush=True)
