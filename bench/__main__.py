import os
import platform

from bench import evaluation, web

print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
for measure in (evaluation.measure, web.measure):
    for line in measure():
        print(line, flush=True)
