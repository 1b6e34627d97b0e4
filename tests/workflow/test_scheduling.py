"""Splitting replications, ordering jobs, and keeping runs apart."""

import os
import threading

import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from blockel.cache_folder import VARIABLE
from study.build import locks
from study.build.cache import prepare_environment
from study.build.shards import Shards, split, workload
from study.simulation import plan

spans = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)))


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(1, 30), st.integers(1, 12), spans)
def test_spans_cover_each_replication_once_and_stay_put(total, size, existing):
    chosen = split(total, size, existing)
    assert [rep for span in chosen for rep in range(*span)] == list(range(total))
    assert all(span in existing or span[1] - span[0] <= size for span in chosen)
    assert split(total, size + 1, [*existing, *chosen]) == chosen


def test_new_spans_fill_the_gaps_between_the_existing_ones():
    expected = [(0, 150), (150, 350), (350, 400), (400, 450), (450, 650), (650, 700)]
    assert split(700, 200, [(0, 150), (400, 450), (450, 800)]) == expected


def test_an_empty_folder_gets_the_plans_own_shards_with_the_long_ones_first(root, tmp_path):
    config = {**yaml.safe_load((root / "config/config.yaml").read_text()), "shard_size": 70}
    jobs = Shards(config, "designs", tmp_path).jobs()
    assert {job.key: job for job in jobs} == {job.key: job for job in plan.jobs(config)[1]}
    longest = max(jobs, key=lambda job: workload(job.settings)).settings
    assert longest["band"] and longest["data"]["n"] == 200


def test_a_run_waits_for_the_jobs_that_a_killed_run_left_behind(tmp_path):
    claims = []
    run = threading.Thread(target=lambda: claims.append(locks.claim(tmp_path)))
    with locks.announce_job(tmp_path):
        run.start()
        run.join(0.3)
        assert not claims
    run.join()
    claims[0].close()


def test_jobs_share_a_cache_even_if_the_usual_one_cannot_be_written(tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(tmp_path / "usual"))
    prepare_environment(tmp_path / "fallback")
    assert os.environ[VARIABLE] == str(tmp_path / "usual")

    (tmp_path / "file").touch()
    monkeypatch.setenv(VARIABLE, str(tmp_path / "file/usual"))
    prepare_environment(tmp_path / "fallback")
    assert os.environ[VARIABLE] == str(tmp_path / "fallback")
