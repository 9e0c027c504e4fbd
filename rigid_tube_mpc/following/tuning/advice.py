"""What the figures of a tuning mean, and what to change, in plain words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

_LITTLE = 0.15


def advise(report: Mapping[str, Any]) -> list[str]:
    """Return the verdict and the advice, one paragraph each."""
    prior, learned = report["prior"], report["learned"]
    hard = [row for row in prior["constraints"] if row["is_hard"]]
    tightest = min(hard, key=lambda constraint: constraint["share_left"])
    if prior["has_room"]:
        verdict = (
            "The prior leaves room in every constraint. The tightest is "
            f"{inequality(tightest)}, with {tightest['share_left']:.0%} left."
        )
        if tightest["share_left"] >= _LITTLE:
            return [verdict]
        return [
            f"{verdict} That is little: with the prior in force, a large error can make the QP "
            "infeasible.",
            _remedy(report, [row for row in hard if row["share_left"] < _LITTLE]),
        ]

    spent = [row for row in hard if row["share_left"] <= 0] or [tightest]
    needs = "; ".join(
        f"{row['limit'] - row['tightened_limit']:.3g} {row['unit']} where the limit is "
        f"{inequality(row)}"
        for row in spent
    )
    paragraphs = [
        f"The prior leaves no room. Its disturbances alone can need {needs}. With the prior in "
        "force, no step is optimal and nothing is guaranteed."
    ]
    largest = math.floor(1e3 * report["largest_alpha"]) / 1e3
    if report["largest_alpha"] == 0:
        paragraphs.append("Even the prior's disturbance nearest to zero leaves no room.")
    else:
        paragraphs.append(
            f"Shrunk towards zero by learning, it leaves room up to α = {largest:g}, so "
            f"α = {learned['alpha']:.3g} {'fits' if learned['has_room'] else 'does not fit'}. "
            + (
                f"The prior stays in force for the first {report['samples_to_leave_prior']} "
                "samples, unless you supply them before the start."
                if report["learning"]
                else "But learning is false, so the prior stays in force."
            )
        )
    if learned["margin"] is not None and report["learning"] and learned["has_room"]:
        return [
            *paragraphs,
            "That is usual on the road, where the prior only caps what is learned. The status is "
            "GATHERING until then.",
        ]
    return [*paragraphs, _remedy(report, spent)]


def inequality(constraint: Mapping[str, Any]) -> str:
    """Return a constraint as text."""
    sign = "≤" if constraint["side"] == "upper" else "≥"
    return f"{constraint['name']} {sign} {constraint['limit']:g} {constraint['unit']}"


def _remedy(report: Mapping[str, Any], constraints: list[Mapping[str, Any]]) -> str:
    options = ["narrow prior_lower and prior_upper, if the disturbances allow it"]
    for row in constraints:
        if row["name"] != "command":
            options.append("raise gap_tolerance")
        elif row["side"] == "upper":
            options.append("raise max_acceleration")
        else:
            options.append("lower min_acceleration")
    if weight := report["better_weight"]:
        share = weight["share_left"]
        effect = f"leaves about {share:.0%} of the tightest constraint"
        options.append(
            f"set {weight['parameter']}: {weight['value']}, which "
            + (effect if share > 0 else "helps, but is not enough by itself")
        )
    return "To gain room: " + "; ".join(dict.fromkeys(options)) + "."
