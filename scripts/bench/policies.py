#!/usr/bin/env python3
"""Prints a Markdown table of the default policy beside the best fixed ones, in byte hit ratio.

Usage: policies.py LOADGEN [TRACE...]. Fails unless the default is ahead on average on the traces.
"""
import json
import os
import subprocess
import sys

DEFAULT = "worth"
RIVALS = ["lru", "lfu", "gdsf", "s3-fifo", "lfu-da"]
ALONE = "--peer-size 0"
WORKLOADS = [
    "--scenario classroom",
    ALONE,
    f"{ALONE} --ap-size 1%",
    f"{ALONE} --locality 0.3",
    f"{ALONE} --locality 0.6",
    f"{ALONE} --locality 0.6 --ap-size 1%",
    f"{ALONE} --drift 0.2",
    f"{ALONE} --drift 1",
    f"{ALONE} --scan-share 0.3",
    f"{ALONE} --update-ratio 0.5 --update-zipf 1",
    f"{ALONE} --size-sigma 1.5",
    "--peer-size 250K",
    "--peer-size 2M",
    "--peer-size 2M --handover",
]


def compare(loadgen: str, label: str, flags: list[str]) -> float:
    """Prints one row, and returns the default's lead in points."""
    policies = ",".join([DEFAULT, *RIVALS])
    command = [loadgen, "sim", "--belady=off", "--format", "json", "--policy", policies, *flags]
    results = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    ratios = [100 * float(result["byte_hit_ratio"]) for result in results]
    lead = ratios[0] - max(ratios[1:])
    cells = " | ".join(f"{ratio:.1f}" for ratio in ratios)
    print(f"| {label} | {cells} | {lead:+.1f} |", flush=True)
    return lead


def main(loadgen: str, traces: list[str]) -> int:
    print("| traffic | " + " | ".join(f"`{name}`" for name in [DEFAULT, *RIVALS]) + " | lead |")
    print("|---|" + "--:|" * (len(RIVALS) + 2))
    for flags in WORKLOADS:
        compare(loadgen, f"`{flags}`", flags.split())
    leads = [
        compare(loadgen, f"{os.path.basename(path)}, {size}", ["--trace", path, "--ap-size", size])
        for path in traces
        for size in ("1%", "10%")
    ]
    if leads:
        print(f"\nThe mean lead on the traces is {sum(leads) / len(leads):+.2f} points.")
    return 1 if sum(leads) < 0 else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
