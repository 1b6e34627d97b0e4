"""Turn the configuration into shards of the hard designs. Light enough for the Snakefile."""

from typing import NamedTuple

from study.simulation.plan import Settings

# mgcv's gam, given the true index.
ORACLE = "gam"
# In place of a method: the default one's effects, predictions and tests of the curve.
ANSWERS = "answers"
# Likewise: the fits that a design makes itself, of the default and its rivals.
RIVALS = "rivals"
# The one method that the designs for the extensions are fitted with.
EXTENDED = "stable-bel"


class Study(NamedTuple):
    """The configuration's keys for a study's hard designs, and for its other designs."""

    hard: str
    others: str


STUDIES = {
    "simulation": Study("hard", "designs"),
    "calibration": Study("hard_calibration", "calibration"),
}


def totals(config: Settings, study: str) -> dict[tuple[str, str], int]:
    """The number of replications of each design and method, where there are any."""
    section = config.get(STUDIES[study].hard) or {"designs": []}
    counts = {
        (design, method): _count(config, study, design, method, "replications")
        for design in section["designs"]
        for method in section["methods"]
    }
    for design in section["designs"]:
        counts[design, ORACLE] = _count(config, study, design, ORACLE, "with_gam")
    for design in section.get("extensions", []):
        counts[design, EXTENDED] = _count(config, study, design, EXTENDED, "replications")
    for kind in (ANSWERS, RIVALS):
        for design in section.get(kind, []):
            counts[design, kind] = _count(config, study, design, kind, "replications")
    return {key: count for key, count in counts.items() if count}


def shard_settings(
    config: Settings, study: str, design: str, method: str, first: int, stop: int
) -> Settings:
    """All that determines a shard, apart from code and bundled data."""

    def reach(key: str) -> int:
        """Clipped, so that a change reruns only the shards that it touches."""
        return min(max(_count(config, study, design, method, key), first), stop)

    settings = {"design": design, "method": method, "first": first, "stop": stop}
    settings |= {"seed": config["seed"], "level": config["level"]}
    if method in (ORACLE, ANSWERS, RIVALS):
        return settings
    resamples = config["fitting"]["resamples"] if reach("with_band") > first else 0
    details = {"lengths": reach("with_lengths"), "bands": reach("with_band")}
    return {**settings, **details, "resamples": resamples}


def _count(config: Settings, study: str, design: str, method: str, key: str) -> int:
    section, others = (config[name] for name in STUDIES[study])
    # A configuration that shrinks the main design then shrinks these too.
    usual = others.get("main", next(iter(others.values()), section))["replications"]
    section = {"replications": usual, "with_gam": 0, **section}
    limits = [section, *(section.get("at_most", {}).get(name, {}) for name in (design, method))]
    return int(min(limit[k] for limit in limits for k in (key, "replications") if k in limit))
