"""The cost of building a large model from Python, beside that of its fit. Each size has a fresh process."""

import json
import resource
import subprocess
import sys
import time

import numpy as np

import cavity


def measure(rows: int, fits: bool) -> dict[str, float]:
    """Probit labels with a level, and an effect for each hundred of them."""
    random = np.random.default_rng(0)
    group, labels = random.integers(rows // 100, size=rows), random.random(rows) < 0.5
    memory, started = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    m = cavity.Model()
    score = m.normal("level", 0, 1) + m.normal("effect", 0, 1, shape=rows // 100)[group]
    m.bernoulli("label", probit=score, observed=labels)
    graph = m.graph()
    built = time.perf_counter()
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - memory
    del graph
    if fits:
        m.fit(threads=1)
    return {"build": built - started, "megabytes": grown / 1024, "fit": time.perf_counter() - built}


def best(rows: int, fits: bool) -> dict[str, float]:
    command = [sys.executable, __file__, str(rows), *["fit"] * fits]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(5)]
    return {key: min(run[key] for run in runs) for key in runs[0]}


def main() -> None:
    small, large = best(200_000, True), best(2_000_000, False)
    print(f"200,000 observations: built in {small['build']:.3f} s and {small['megabytes']:.0f} MB")
    print(f"building / fit: {small['build'] / small['fit']:.2f} (target 0.25)")
    for key, name in ("build", "time"), ("megabytes", "memory"):
        print(f"ten times as many, {name}: {large[key] / small[key]:.1f} (target 12)")


if __name__ == "__main__":
    print(json.dumps(measure(int(sys.argv[1]), len(sys.argv) > 2))) if sys.argv[1:] else main()
