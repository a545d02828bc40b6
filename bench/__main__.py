import os
import platform

from bench import evaluation, monte_carlo, web

print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
for measure in (evaluation.measure, monte_carlo.measure, web.measure):
    for line in measure():
        print(line, flush=True)
