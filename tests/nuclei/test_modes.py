import numpy as np
import pytest
from uhecrfit.models.nuclei.modes import Division, mode_warnings


@pytest.fixture
def sample():
    """Two peaks on one hill, a light and distant one, and one too light to matter."""
    rng = np.random.default_rng(3)
    peak = np.repeat(np.arange(4), 2000)
    centres = np.array([[0, 0], [0.5, 0], [9, 4], [-9, 0]])
    weights = np.array([0.5, 0.45, 0.05, 1e-6])[peak] / 2000
    return centres[peak] + rng.standard_normal((len(peak), 2)), weights, peak


def test_peaks_that_overlap_are_one_mode_and_each_mode_has_its_weight(sample):
    logits, weights, _ = sample
    parts = Division.among(*sample).parts(logits)
    assert parts.sum(axis=0) == pytest.approx(1)
    assert parts @ weights == pytest.approx([0.95, 0.05], abs=1e-3)


def test_a_table_that_is_far_too_high_inside_another_mode_makes_no_false_peak(sample):
    logits, weights, peak = sample
    light_part = Division.among(*sample).parts(logits)[1]
    in_main_mode = (peak < 2) & (np.linalg.norm(logits, axis=1) < 1)
    assert np.exp(30) * light_part[in_main_mode] @ weights[in_main_mode] < 1e-3


def test_a_mode_is_warned_of_only_if_it_has_weight(sample):
    division = Division.among(*sample)

    def warnings(far):
        logits = np.array([[0.0, 0.0]] * (200 - far) + [[9.0, 4.0]] * far)
        return mode_warnings({"a": logits[:, 0], "b": logits[:, 1]}, division.parts(logits))

    (warning,) = warnings(14)
    assert "separate mode with 7% of the probability, near a = 9, b = 4" in warning
    assert not warnings(1)
