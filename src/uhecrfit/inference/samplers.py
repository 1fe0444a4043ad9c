"""The same Stan program on CmdStan or on stanli, behind one call."""

import io
import logging
import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from uhecrfit.arrays import Floats
from uhecrfit.errors import UhecrfitError
from uhecrfit.inference.cmdstan import use_cmdstan
from uhecrfit.inference.programs import parameter_names
from uhecrfit.paths import STAN
from uhecrfit.progress import report_progress

# Draws from the posterior. The first few start the chains, and their covariance is stanli's
# initial metric.
Starts = Sequence[Mapping[str, Any]]


class ChainFailure(Exception):
    """A chain stopped before its last draw."""


def mismatch(program: str, detail: str) -> UhecrfitError:
    return UhecrfitError(
        f"stan/{program}.stan and its model do not have the same parameters: {detail}. Declare "
        "each in the model's `parameters`, and give its start in its `StanModel`, as "
        "docs/architecture.md shows under Adding a parameter."
    )


def _is_verbose() -> bool:
    return logging.getLogger(__name__).isEnabledFor(logging.DEBUG)


def _as_arrays(values: Mapping[str, Any]) -> Mapping[str, Any]:
    """cmdstanpy would write a Python tuple as a Stan tuple."""
    return {name: np.asarray(value) for name, value in values.items()}


def _last_words(scratch: Path, error: Exception) -> str:
    """Return the chains' exit codes and the end of what the first one printed."""
    codes = re.search(r"retcodes=(\[.*\])", str(error))
    printed = "".join(
        path.read_text(errors="replace") for path in sorted(scratch.glob("*.txt"))[:1]
    )
    cause = f"exit codes {codes[1]}" if codes else str(error).strip()[:300]
    return " ".join([f"{cause}.", *printed.strip().splitlines()[-3:]])


@dataclass(frozen=True)
class NutsSettings:
    chains: int
    warmup: int
    draws: int
    target_acceptance: float
    metric: str


class _ProgressLines(io.StringIO):
    """Takes what stanli prints, and reports the share of all chains' iterations that is done."""

    def __init__(self, nuts: NutsSettings) -> None:
        super().__init__()
        self._total, self._done = nuts.chains * (nuts.warmup + nuts.draws), dict[str, int]()

    def write(self, text: str) -> int:
        if found := re.search(r"Chain \[(\d+)\] Iteration: *(\d+)", text):
            self._done[found[1]] = int(found[2])
            report_progress("sampling", sum(self._done.values()) / self._total)
        return len(text)


def _with_progress(sample: Callable[..., Any], nuts: NutsSettings, **arguments: Any) -> Any:
    report_progress("sampling", 0.0)
    with nullcontext() if _is_verbose() else redirect_stdout(_ProgressLines(nuts)):
        fit = sample(**arguments)
    report_progress("sampling", 1.0)
    return fit


@dataclass(frozen=True)
class Sampler:
    """CmdStan if there is an `executable`, else stanli. `cores` does not change the draws."""

    executable: Path | None = None
    cores: int = 1

    @property
    def backend(self) -> str:
        return "cmdstan" if self.executable else "stanli"

    def sample(
        self, program: str, data: Mapping[str, Any], starts: Starts, nuts: NutsSettings, seed: int
    ) -> dict[str, Floats]:
        """Return Stan's columns, such as `f` or `energy_scale[1]`, each as (chains, draws)."""
        # CmdStan would start an undeclared parameter at random, and nothing would report it.
        if undeclared := parameter_names(program) - starts[0].keys():
            raise mismatch(program, f"the model gives no start for {min(undeclared)}")
        run = self._with_cmdstan if self.executable else self._with_stanli
        return run(program, data, starts, nuts, seed)

    def _with_stanli(
        self, program: str, data: Mapping[str, Any], starts: Starts, nuts: NutsSettings, seed: int
    ) -> dict[str, Floats]:
        try:
            import stanli
        except (ImportError, OSError) as error:
            raise UhecrfitError(
                f"stanli cannot be loaded ({error}); on Linux it needs glibc 2.28 or later. "
                "Install it, or install CmdStan and set CMDSTAN to its directory."
            ) from None

        source = STAN / f"{program}.stan"
        try:
            model = stanli.Model(stan_file=str(source), data=dict(data))
        except RuntimeError as error:
            raise UhecrfitError(f"stanli cannot load {source}. Mend this:\n{error}") from None
        try:
            points = np.array([model.unconstrain(start) for start in starts])
        except ValueError as error:
            raise mismatch(program, str(error)) from None
        # With thousands of events, adapting the metric from scratch would take most of the run.
        can_estimate = nuts.metric == "dense_e" and len(points) > 5 * points.shape[1]
        covariance = np.cov(points.T) + 1e-6 * np.eye(points.shape[1]) if can_estimate else None
        try:
            fit = _with_progress(
                model.sample,
                nuts,
                chains=nuts.chains,
                parallel_chains=self.cores,
                seed=seed,
                warmup=nuts.warmup,
                samples=nuts.draws,
                inits=points[: nuts.chains],
                inv_metric=covariance,
                delta=nuts.target_acceptance,
                metric=nuts.metric,
                refresh=100,
            )
        except RuntimeError as error:
            raise ChainFailure(str(error)) from None
        columns = np.concatenate([fit.sampler_stats, fit.draws()], axis=2).transpose(2, 0, 1)
        return dict(zip((*stanli.SAMPLER_COLUMNS, *fit.names), columns, strict=True))

    def _with_cmdstan(
        self, program: str, data: Mapping[str, Any], starts: Starts, nuts: NutsSettings, seed: int
    ) -> dict[str, Floats]:
        import cmdstanpy

        use_cmdstan()
        model = cmdstanpy.CmdStanModel(exe_file=self.executable)
        with tempfile.TemporaryDirectory() as scratch:
            try:
                fit = model.sample(
                    data=_as_arrays(data),
                    chains=nuts.chains,
                    parallel_chains=self.cores,
                    force_one_process_per_chain=True,
                    seed=seed,
                    inits=list(map(_as_arrays, starts[: nuts.chains])),
                    iter_warmup=nuts.warmup,
                    iter_sampling=nuts.draws,
                    adapt_delta=nuts.target_acceptance,
                    metric=nuts.metric,
                    sig_figs=12,
                    output_dir=scratch,
                    show_progress=_is_verbose(),
                )
                draws = fit.draws()
            except (RuntimeError, ValueError, OSError) as error:
                raise ChainFailure(_last_words(Path(scratch), error)) from None
        return dict(zip(fit.column_names, np.transpose(draws, (2, 1, 0)), strict=True))
