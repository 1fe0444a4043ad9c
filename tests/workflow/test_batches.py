"""Which of the paper's tables and fits share a job."""

from uhecrfit.pipeline.batches import Batches
from uhecrfit.pipeline.plan import Plan


def test_the_batches_are_those_of_the_config_that_ships():
    plan = Plan({})
    batches = Batches(plan)
    assert batches.unchanged_fits == set().union(*batches.fits.values())
    assert "sbg_joint_printed" in batches.unchanged_fits
    assert "sbg_joint_exact" not in batches.unchanged_fits
    for batch in batches.tables.values():
        assert batch == {name: plan.tables[name] for name in batch}


def test_with_other_settings_of_the_sampler_each_fit_fails_alone():
    assert not Batches(Plan({"sampler": {"draws": 40}})).unchanged_fits
    assert Batches(Plan({"sampler": {"backend": "stanli"}})).unchanged_fits
