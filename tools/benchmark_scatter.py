"""`Chain.scatter` beside Kwant's `smatrix`, on one graded chain of beams.

python -m tools.benchmark_scatter PYTHON

PYTHON is an interpreter that has Kwant, such as one from `micromamba create -n kwant -c conda-forge kwant`.
Kwant needs older libraries than nlkit does, so its half of this file runs there.
"""

import json
import subprocess
import sys
import timeit

import numpy as np

OMEGA = 3.0


def kwant_system(kwant, beta, links):
    """The same chain in mass-normalised coordinates, padded so that its leads are uniform."""
    order = beta.shape[1]
    line = kwant.lattice.chain(norbs=2)

    def build(builder, nodes, row):
        for n in nodes:
            builder[line(n)] = sum(
                row(n)[p] * k[:2, :2] + row(n - p - 1)[p] * k[2:, 2:] for p, k in enumerate(links)
            )
        for n in nodes:
            for p, k in enumerate(links):
                if line(n + p + 1) in builder:
                    builder[line(n), line(n + p + 1)] = row(n)[p] * k[:2, 2:]
        return builder

    system = build(
        kwant.Builder(), range(-order, len(beta) + order), lambda n: beta[np.clip(n, 0, len(beta) - 1)]
    )
    for step, end in [(-order, beta[0]), (order, beta[-1])]:
        lead = kwant.Builder(kwant.TranslationalSymmetry([step]))
        system.attach_lead(build(lead, range(order), lambda n, end=end: end))
    return system.finalized()


def milliseconds(call):
    return 1e3 * np.median(timeit.repeat(call, number=1, repeat=41))


def kwant_half():
    import kwant

    system = kwant_system(kwant, *map(np.array, json.load(sys.stdin)))
    time = milliseconds(lambda: kwant.smatrix(system, OMEGA**2))
    print(json.dumps([kwant.__version__, time, kwant.smatrix(system, OMEGA**2).transmission(1, 0)]))


def compare(nodes, python):
    import nlkit as nl

    chain = nl.Chain(nl.Beam(0.06), np.linspace([0.7, 0.8, 0.5], [1.5, 0.4, 1.0], nodes))
    scale = np.tile(np.diag(chain.model.mass) ** -0.5, 2)
    links = [(scale[:, None] * chain.model.element(p) * scale).tolist() for p in (1, 2, 3)]
    answer = subprocess.check_output(
        [python, __file__], input=json.dumps([chain.beta.tolist(), links]), text=True
    )
    (version, theirs, transmitted), ours = json.loads(answer), milliseconds(lambda: chain.scatter(OMEGA))
    assert abs(chain.scatter(OMEGA).transmitted.sum() - transmitted) < 1e-7
    print(
        f"{nodes} nodes: {ours:.2f} ms against Kwant {version}'s {theirs:.2f} ms, {theirs / ours:.1f} "
        "times quicker"
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        for nodes in (20, 2000):
            compare(nodes, sys.argv[1])
    else:
        kwant_half()
