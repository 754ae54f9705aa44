"""Sections and factors"""

import numpy as np
from scipy import special

import covary
from benchmarks.timing import least, once, peak_bytes, row

FACTORS = 10
SECTIONS = 50
# Each is a shape, at a size that is the input's own.
SHAPES = {
    "pearson": [
        lambda size: f"normal({size}, {size / 10})",
        lambda size: f"pert({0.8 * size}, {size}, {1.2 * size})",
        lambda size: f"triangular({0.8 * size}, {size}, {1.2 * size})",
    ],
    "spearman": [
        lambda size: f"pert({0.9 * size}, {size}, {1.5 * size})",
        lambda size: f"lognormal(mean={size}, sd={0.3 * size})",
        lambda size: f"gamma(2, scale={size})",
        lambda size: f"normal({size}, 3)",
    ],
}


def portfolio(count, *, alike):
    """A function that makes the Target, and the same model by hand in NumPy."""
    rng = np.random.default_rng(0)
    loadings = rng.uniform(0, 0.2, (count, FACTORS))
    chances = np.full(count, 0.01) if alike else rng.uniform(0.001, 0.05, count)
    sizes = np.ones(count) if alike else rng.uniform(1, 100, count)
    laws = {f"o{k}": f"event({chances[k]}, {sizes[k]})" for k in range(count)}

    def target():
        whole = {"sections": {"book": list(laws)}, "outputs": {"loss": "sum(book)"}}
        return covary.Target(laws, covary.Factors(loadings), "gaussian", **whole)

    def by_hand(n):
        scores = rng.standard_normal((n, count))
        scores *= np.sqrt(1 - (loadings**2).sum(axis=1))
        scores += rng.standard_normal((n, FACTORS)) @ loadings.T
        return (scores > -special.ndtri(chances)) * sizes

    return target, by_hand


def estimate(count, measure, shapes):
    rng = np.random.default_rng(0)
    sizes = rng.uniform(1, 100, count)
    laws = {f"x{k}": shapes[k // SECTIONS % len(shapes)](sizes[k]) for k in range(count)}
    sections = {f"s{k}": list(laws)[k::SECTIONS] for k in range(SECTIONS)}
    stated = {(a, b): 0.4 if a == b else 0.1 for a in sections for b in sections if a <= b}

    def by_hand(n):
        """Normal marginals only, and no matching."""
        scores = rng.standard_normal((n, count // SECTIONS, SECTIONS))
        scores *= 0.6**0.5
        scores += 0.3**0.5 * rng.standard_normal((n, 1, SECTIONS))
        scores += 0.1**0.5 * rng.standard_normal((n, 1, 1))
        return sizes + 3 * scores.reshape(n, count)

    return lambda: covary.Target(laws, stated, measure, sections=sections), by_hand


def measure_all(case, model, n, pipeline, targets):
    make, by_hand = model
    seconds, most_ratio, most_megabytes = targets
    taken, source = once(lambda: covary.prepare(make(), pipeline))
    status = source.report.headline.partition(":")[0]
    row(f"{case}, `{pipeline}`: set-up", taken, taken, " s", seconds, status)
    rng = np.random.default_rng(1)
    shape = (n, len(source.target.names))
    own, floor, plain = least(
        lambda: source.sample(n, 1), lambda: rng.standard_normal(shape), lambda: by_hand(n)
    )
    also = f"by hand {plain / floor:.2f}×" if pipeline == "norta" else ""
    row(f"{n:,} rows", own, own / floor, "× `standard_normal`", most_ratio, also)
    if pipeline == "norta":
        taken, peak = once(lambda: peak_bytes(lambda: covary.prepare(make()).sample(n, 1)))
        beyond = (peak - 8 * n * shape[1]) / 1e6
        row("memory beyond the rows, set-up included", taken, beyond, " MB", most_megabytes)
    return source


def run():
    # This loads the compiled loops, as the first run after an installation must compile them.
    covary.sample(portfolio(6000, alike=True)[0](), 10, "t-copula")
    covary.sample(estimate(6000, "spearman", SHAPES["spearman"])[0](), 10)

    for pipeline in ("norta", "t-copula"):
        few = portfolio(10_000, alike=True)
        measure_all("10,000 obligors, 10 factors", few, 4096, pipeline, (2, 1.25, 300))
        many = portfolio(100_000, alike=False)
        source = measure_all("100,000 unlike obligors", many, 1000, pipeline, (20, 2, 1000))
        if pipeline == "norta":
            loss = source.select("loss")
            seconds, peak = once(lambda loss=loss: peak_bytes(lambda: loss.sample(100_000, 1)))
            row("100,000 rows of their loss alone", seconds, peak / 1e6, " MB at peak", 2000)
        for measure, shapes in SHAPES.items():
            model = estimate(100_000, measure, shapes)
            measure_all(
                f"100,000 inputs, 50 sections, {measure}", model, 1000, pipeline, (20, 2, 1000)
            )

    skewed, _ = estimate(100_000, "pearson", SHAPES["spearman"])
    taken, source = once(lambda: covary.prepare(skewed()))
    status = source.report.headline.partition(":")[0]
    row("the skewed shapes in Pearson, `norta`: set-up", taken, taken, " s", 20, status)
