"""One server. Customers who arrive close together also tend to need long service."""

from itertools import islice

import matplotlib.pyplot as plt
import numpy as np
import simpy

import covary

INPUTS = {"gap": "exponential(mean=1)", "service": "exponential(mean=0.8)"}


def mean_wait(rows, customers):
    env = simpy.Environment()
    server, waits = simpy.Resource(env), []

    def customer(service):
        arrival = env.now
        with server.request() as turn:
            yield turn
            waits.append(env.now - arrival)
            yield env.timeout(service)

    def arrivals():
        for row in islice(rows, customers):
            env.process(customer(row.service))
            yield env.timeout(row.gap)

    env.process(arrivals())
    env.run()
    return np.mean(waits)


def main(customers=100_000):
    waits = {}
    for r in (-0.6, -0.3, 0.0, 0.3, 0.6):
        source = covary.prepare(covary.Target(INPUTS, {("gap", "service"): r}))
        waits[r] = mean_wait(source.rows(rng=1), customers)
        print(f"correlation {r:+.1f}: mean wait {waits[r]:.2f}")
    figure, axis = plt.subplots(figsize=(6, 3.2), layout="constrained")
    axis.plot(list(waits), list(waits.values()), "o-", label="simulated")
    axis.axhline(0.8**2 / (1 - 0.8), color="grey", ls="--", label="M/M/1, which ignores it")
    axis.set(xlabel="correlation of a service with the gap to the next arrival", ylabel="mean wait")
    axis.legend()
    figure.savefig("simpy_queue.png", dpi=90)
    return waits


if __name__ == "__main__":
    main()
