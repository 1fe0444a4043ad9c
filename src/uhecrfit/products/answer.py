"""A fit's answer in plain sentences, with which every report opens. They suit any model."""

from collections.abc import Mapping, Sequence
from typing import Any

from uhecrfit.data.named import label_of
from uhecrfit.models.parameters import Parameter
from uhecrfit.products.wording import EVIDENCE_PARTS, listed, rounded, source_events_text, strength

Summary = Mapping[str, Any]
# The least ln Bayes factor that `strength` calls evidence.
_WEAK = 1.0
# The parameters that set how far the sources are smeared, on which f depends strongly.
_DEFLECTIONS = ("blur", "B", "kappa")
_LIMITS = (("upper95", "an upper", "below"), ("lower95", "a lower", "above"))


def signed(value: float, style: str = ".2f") -> str:
    return format(value, f"z{style}").replace("-", "−")


def estimate_text(parameter: Summary, factor: float = 1, unit: str = "") -> str:
    """Return a parameter's median and central 68% interval, with `unit` after each number."""
    low, high = (factor * end for end in parameter["central68"])
    numbers = (factor * parameter["median"], low, high)
    texts = (rounded(one, {"central68": (low, high)}).replace("-", "−") + unit for one in numbers)
    return "{} (68% interval {} to {})".format(*texts)


def data_sentence(summary: Summary) -> str:
    settings, data = summary["settings"], summary["data"]
    kind = "simulated event" if data["simulated"] else "event"
    lists = [
        f"{count:,} {kind}{'s' * (count != 1)} from {threshold:g} EeV ({label_of(name)})"
        for name, count, threshold in zip(
            settings["events"], data["events"], settings["threshold_eev"], strict=True
        )
    ]
    return (
        f"The {settings['model']} model fits {listed(lists)} with {data['sources']:,} "
        f"source{'s' * (data['sources'] != 1)} ({label_of(settings['catalogue'])}) and an "
        "isotropic background."
    )


def _deflection_clause(summary: Summary, declared: Sequence[Parameter]) -> str:
    one = next((one for one in declared if one.name in _DEFLECTIONS), None)
    if one is None:
        return ""
    unit = "".join(f" {words}" for words in (one.unit, one.remark) if words)
    if one.is_fixed:
        return f", with {one.name} fixed at {one.fixed:g}{unit}"
    found = summary["parameters"][one.name]
    for key, _, side in _LIMITS:
        if key in found:
            return f", with {one.name} {side} {found[key]:.3g}{unit} (95% limit)"
    return f", with {one.name} = {estimate_text(found).replace(' (', f'{unit} (')}"


def share_sentence(summary: Summary, declared: Sequence[Parameter] = ()) -> str:
    """Quote f with the energy that it refers to and the deflection, from the model's parameters.

    A median would read as a detection where the posterior reaches f = 0, so give the limit.
    """
    parameters = summary["parameters"]
    of_what = next((one.remark for one in declared if one.name == "f"), "") or "of the flux"
    share, deflection = f"The sources' share {of_what}", _deflection_clause(summary, declared)
    if "f" not in parameters:
        return f"{share}, f, is fixed in this fit{deflection}."
    for key, kind, side in _LIMITS:
        if key in parameters["f"]:
            limit = f"{side} {100 * parameters['f'][key]:.3g}% with 95% probability"
            return f"{share}, f, has only {kind} limit: it is {limit}{deflection}."
    sentence = f"{share} is f = {estimate_text(parameters['f'], 100, '%')}{deflection}."
    if detected := parameters.get("f_detected"):
        sentence += f" Their share of the events is {estimate_text(detected, 100, '%')}."
    sky = summary.get("log_bayes_factor_sky")
    return sentence + (" This is no detection." if sky is not None and sky < _WEAK else "")


def _energy_scale_clause(summary: Summary, uncertain: Sequence[str]) -> str:
    if not uncertain:
        return "a fixed energy scale"
    sites = dict.fromkeys(one["site"] for one in summary["data"].get("observatories", ()))
    fixed = [site for site in sites if site not in uncertain]
    return (
        f"a fitted energy scale for {listed(uncertain)}"
        + f" (fixed for {listed(fixed)})" * bool(fixed)
    )


def assumptions_sentence(summary: Summary) -> str:
    """What a verdict rests on, to stand beside it."""
    options = summary["settings"].get("options", {})
    field = "no Galactic field (adding one can reverse the result)"
    if name := options.get("galactic_field"):
        field = f"the Galactic field {name}"
    scale = _energy_scale_clause(summary, list(options.get("energy_scale", ())))
    return (
        f"This assumes {field}, an isotropic background, {scale}, and a catalogue that was not "
        "chosen on these events."
    )


def evidence_sentence(summary: Summary) -> str:
    """Only the sky's part is ever put into words of strength."""
    sky, energies, total = (summary.get(part.key) for part in EVIDENCE_PARTS)
    if total is None:
        return "This fit has no Bayes factor, since its settings allow no test against f = 0."
    if sky is None:
        return (
            f"The ln Bayes factor against no sources is {signed(total)}. It was stored without its "
            "parts, so if the model uses energies it is no test of anisotropy: fit again for them."
        )
    sentence = (
        f"The sky gives {strength(sky)} anisotropy that follows this catalogue: the directions' "
        f"ln Bayes factor against no sources is {signed(sky)}."
    )
    if energies is None:
        return sentence
    return sentence + (
        f" The energies add {signed(energies)}, which weighs the spectrum's shape and is not "
        f"anisotropy. The total is {signed(total)}."
    )


def brief_evidence_sentence(summary: Summary) -> str:
    """For a list of fits, whose introduction explains the parts once."""
    sky, energies, total = (summary.get(part.key) for part in EVIDENCE_PARTS)
    if sky is None or energies is None or total is None:
        return evidence_sentence(summary)
    return (
        f"The sky gives {strength(sky)} this catalogue (ln Bayes factor: sky {signed(sky)}, "
        f"energies {signed(energies)}, total {signed(total)})."
    )


def events_heading(sources: Any) -> str:
    """Say what the numbers of `source_events_text` are, for these rows of the table of sources."""
    if all(source_events_text(row).startswith("mean") for row in sources):
        return "expected events"
    return "expected events (median and 68% interval)"


def sources_sentence(summary: Summary, sources: Any) -> str:
    """`sources` is the table of leading sources."""
    leading = [row for row in sources[:3] if row["expected_events"] >= 0.05]
    if not leading:
        return "No single source is expected to have sent as much as 0.05 events."
    subject = "leading sources are" if len(leading) > 1 else "leading source is"
    names = (
        f"{listed([row['source'] for row in leading])}. In {events_heading(leading)}: "
        f"{'; '.join(map(source_events_text, leading))}."
    )
    if (summary.get("log_bayes_factor_sky") or 0) >= _WEAK:
        return f"The {subject} {names}"
    return f"If the catalogue contributes at all, its {subject} {names}"


def checks_sentence(checks: Sequence[Summary]) -> str:
    """`checks` are the rows of `predictive.json`, of event lists or of any other data."""
    failed = [
        f"{one['check']} ({label_of(one['events'])}, p = {one['p_value']:.3f})"
        for one in checks
        if not one["passed"]
    ]
    if not failed:
        return "The model passes every predictive check."
    return (
        f"The model fails {len(failed)} of its {len(checks)} predictive checks: {listed(failed)}."
    )
