"""An assessment as one HTML file that needs no network."""

from __future__ import annotations

import base64
import html
from collections.abc import Iterable, Sequence

from ..assessment import wording
from ..assessment.driving import drive
from ..assessment.runs import trial_of
from ..assessment.verdict import Assessment
from ..assessment.wording import Report
from .assess_plot import manoeuvres_plot, random_runs_plot, run_plot

_PLOTTED, _LISTED = 4, 200  # runs
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 64rem; margin: 0 auto; padding: 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.7rem; margin: 0 0 .5rem } h2 { margin: 2.2rem 0 .5rem } p { margin: .5rem 0 }
section { border-left: .5rem solid; padding: .8rem 1rem; margin-bottom: 1rem }
section.pass { border-color: #1e7b34; background: #edf7ef }
section.fail { border-color: #b3261e; background: #fcefee }
.scroll { overflow-x: auto } table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .3rem .5rem;
         border-bottom: 1px solid #ddd; overflow-wrap: break-word }
thead th { overflow-wrap: anywhere; min-width: 5.5rem } tbody th { font-weight: normal }
.broken { color: #b3261e; font-weight: bold }
@media (max-width: 30rem) { table { font-size: .8rem } thead th { min-width: 3.5rem } }
.plots { display: grid; gap: 1.5rem;
         grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)) }
figure { margin: 0 } img { width: 100% } figcaption, .note { font-size: .9rem; color: #444 }
code { display: block; background: #f3f3f3; padding: .3rem .5rem; margin: .3rem 0;
       font-size: .8rem }
"""
_METHOD = (
    "The real controller drives a simulated vehicle. The standard manoeuvres use the worst "
    "vehicle within the uncertainty, at rising speeds. Trips and emergencies are drawn at random, "
    "and so is their vehicle.",
    "In a trip nothing is wrong, so any hard braking without a cause, surge, standstill or fault "
    "is the controller's own. After a contact in an emergency, the run is repeated with full "
    "braking just after the sensor first showed the danger. If that too ends in contact, it is "
    "beyond saving.",
    "The braking cap is the controller's last resort: it brakes whenever the car could otherwise "
    "no longer stop behind a car that brakes hard. If it acts in steady following, the time gap is "
    "too short for the vehicle.",
    "A step behind another car is guaranteed if the controller's plan keeps the gap against every "
    "disturbance that it has learned. Each run starts afresh, so its first steps are spent "
    "gathering samples. The escape rate is the share of disturbances beyond what was learned. The "
    "margin is the extra gap that was kept for them.",
    "A rate's bound is Clopper and Pearson's. A hundred clean runs show a rate below 3%, and not "
    "one in a million. The rates are of these draws, and not of real roads.",
)


class _Markup(str):
    """Text that is HTML already. All other text is escaped."""


def _tag(name: str, /, *children: str, **attributes: str) -> _Markup:
    stated = "".join(
        f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items()
    )
    inner = "".join(one if isinstance(one, _Markup) else html.escape(one) for one in children)
    return _Markup(f"<{name}{stated}>" + ("" if name in ("img", "meta") else f"{inner}</{name}>\n"))


def page(report: Report, assessments: Sequence[Assessment]) -> str:
    """Return the page of `report`. `assessments` are those of --config and of --against."""
    given, columns = [one for one in (report, report["against"]) if one], wording.columns(report)
    names, figures = [one["config"] for one in columns], list(map(wording.figures, columns))
    body = [_verdict(one, "h1" if one is report else "h2") for one in given]
    if report["found"]:
        body.append(_tag("p", _tag("strong", wording.search_outcome(report["found"]))))
    body += [
        _tag("p", wording.DISCLAIMER),
        _tag("h2", "Least gap against speed"),
        _tag("div", *(plot for one in given for plot in _gap_plots(one)), class_="plots"),
        *(part for pair in zip(given, assessments, strict=True) for part in _worst_runs(*pair)),
        _tag("h2", "The rules"),
        _tag("p", "It passes if it keeps all of them."),
        _table(
            ["Rule", *names],
            (
                [same[0]["rule"], *map(_kept, same)]
                for same in zip(*(one["rules"] for one in columns), strict=True)
            ),
        ),
        _tag("h2", "The figures"),
        _table(["", *names], ([name, *(one[name] for one in figures)] for name in figures[0])),
        _tag("h2", "How it was assessed"),
        *(_tag("p", paragraph) for paragraph in _METHOD),
        _tag("p", f"The seed of all draws was {report['seed']}."),
    ]
    head = (
        _tag("meta", charset="utf-8"),
        _tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        _tag("meta", **{"http-equiv": "Content-Security-Policy"}, content=_POLICY),
        _tag("title", f"{report['verdict'].upper()}: {report['config']}"),
        _tag("style", _Markup(_STYLE)),
    )
    text = _tag("html", _tag("head", *head), _tag("body", *body), lang="en")
    return f"<!DOCTYPE html>\n{text}".encode(errors="replace").decode()  # a name may be no Unicode


def _verdict(report: Report, heading: str) -> _Markup:
    return _tag(
        "section",
        _tag(heading, f"{report['verdict'].upper()}: {report['config']}", style="margin-top: 0"),
        *(_tag("p", line) for line in wording.headline(report)),
        *(
            _tag("p", _tag("strong", "Rule broken: "), one["rule"])
            for one in report["rules"]
            if not one["kept"]
        ),
        *(_tag("p", f"Assumed: {line}", class_="note") for line in report["assumptions"]),
        class_=report["verdict"],
    )


def _kept(rule: Report) -> _Markup:
    if rule["kept"]:
        return _tag("span", "kept")
    return _tag(
        "span",
        f"BROKEN in {rule['failed_runs']} run{'s' * (rule['failed_runs'] > 1)}",
        class_="broken",
    )


def _table(head: list[str], rows: Iterable[list[str]]) -> _Markup:
    lines = (
        _tag("tr", _tag("th", name), *(_tag("td", cell) for cell in cells)) for name, *cells in rows
    )
    titles = _tag("thead", _tag("tr", *(_tag("th", title) for title in head)))
    return _tag("div", _tag("table", titles, _tag("tbody", *lines)), class_="scroll")


def _figure(svg: bytes, caption: str, *more: str) -> _Markup:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    return _tag("figure", _tag("img", src=source, alt=caption), _tag("figcaption", caption, *more))


def _gap_plots(report: Report) -> list[_Markup]:
    name = report["config"]
    return [
        _figure(
            manoeuvres_plot(report), f"The standard manoeuvres of {name}. A gap of 0 is a contact."
        ),
        _figure(
            random_runs_plot(report),
            f"The closest random run of {name} in each span of speed, without those beyond saving.",
        ),
    ]


def _worst_runs(report: Report, assessment: Assessment) -> list[_Markup]:
    """Drive the worst again for their plots: only their outcomes were kept."""
    entries = report["failures"] + report["tolerated"]
    names = (one["scenario"] for one in entries)
    runs = dict(zip(names, assessment.failures + assessment.tolerated, strict=True))
    worst, plots = wording.worst(entries, _LISTED), []
    for one in worst[:_PLOTTED]:
        driven = drive(trial_of(assessment.subject, runs[one["scenario"]][0])[0])
        caption = (
            wording.finding(one) + "." + " This one breaks no rule." * (one in report["tolerated"])
        )
        plots.append(
            _figure(run_plot(driven, one["findings"]), caption, _tag("code", one["command"]))
        )
    if not entries:
        for run, result in assessment.closest:
            driven = drive(trial_of(assessment.subject, run)[0])
            caption = (
                f"The closest {run.family}: {result.kind} at {result.speed:.3g} m/s, "
                f"with {result.least_distance:.2f} m left."
            )
            plots.append(_figure(run_plot(driven, {}), caption))
    parts = [
        _tag("h2", f"The worst runs of {report['config']}"),
        _tag(
            "p",
            f"{len(entries)} went wrong. Each is a scenario beside this page, and its "
            "command shows it again."
            if entries
            else "None went wrong.",
        ),
        _tag("div", *plots, class_="plots"),
    ]
    if rest := worst[_PLOTTED:]:
        lines = (_tag("li", wording.finding(one), _tag("code", one["command"])) for one in rest)
        parts.append(_tag("details", _tag("summary", f"The next {len(rest)}"), _tag("ul", *lines)))
    return parts
