import os
import platform

from bench import average, evaluation, monte_carlo, web

print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
for measure in (evaluation.measure, monte_carlo.measure, average.measure, web.measure):
    for line in measure():
        print(line, flush=True)
