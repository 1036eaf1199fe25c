"""Run the checks, and print one table."""

import importlib
import sys

TOPICS = [
    "resolvents",
    "fixed_points",
    "averagedness",
    "inclusion",
    "convergence",
    "errors",
    "varying_steps",
    "special_cases",
    "edge",
]

if unknown := set(sys.argv[1:]) - set(TOPICS):
    sys.exit(f"no topic is called {min(unknown)}; they are {', '.join(TOPICS)}")
print(
    "A claim holds if its margin is not negative. Its control breaks a hypothesis, and must fail.\n"
)
print(f"{'':4}  {'label':12}{'margin':>10}{'control':>11}  claim / control")
outcomes = []
for topic in sys.argv[1:] or TOPICS:
    for check in importlib.import_module(f".{topic}", __package__).checks():
        outcomes.append(check.margin >= 0 > check.control_margin)
        print(
            f"{'ok' if outcomes[-1] else 'FAIL':4}  {check.label:12}{check.margin:10.2g}"
            f"{check.control_margin:11.2g}  {check.claim} / {check.control}",
            flush=True,
        )
print(f"\n{sum(outcomes)} passed, {outcomes.count(False)} failed")
sys.exit(not all(outcomes))
