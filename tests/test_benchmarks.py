"""The benchmarks, at tiny sizes. No time is checked."""

import importlib
import shutil
import subprocess

import numpy as np
import pytest
from joblib import parallel_config
from notebooks import ROOT


@pytest.fixture
def benchmark(monkeypatch):
    """A function that imports a benchmark by its name."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


def test_the_papers_figures_are_drawn(benchmark, tmp_path, monkeypatch):
    figures = benchmark("paper_figures")
    figures.plt.switch_backend("agg")
    monkeypatch.setattr(figures, "SIZES", (2, 3, 4))
    monkeypatch.setattr(figures, "ROWS", (4, 6, 9, 12))
    for part in figures.denoising, figures.scaling, figures.bands, figures.quantities:
        part(figures.Job(runs=1, workers=1, seed=0, out=tmp_path))
    drawn = sorted(path.stem for path in tmp_path.glob("*.png"))
    assert drawn == [f"figure-{k}" for k in (2, 4, 5, 6)]


def test_the_runs_do_not_depend_on_the_workers(benchmark, tmp_path):
    figures = benchmark("paper_figures")

    def runs(workers):
        job = figures.Job(runs=4, workers=workers, seed=0, out=tmp_path)
        return job.sweep("x", figures.errors, n=(3,))

    alone = runs(workers=1)
    with parallel_config("threading"):
        assert alone.equals(runs(workers=2))
    assert alone.error.nunique() == 4


def test_every_kind_of_band_is_scored_in_every_setting(
    benchmark, tmp_path, capsys, monkeypatch
):
    bands = benchmark("band_coverage")
    monkeypatch.setattr(bands, "SHARE_AT_MIDDLES", 1)
    job = bands.Job(runs=1, workers=1, seed=0, out=tmp_path)
    bands.coverage(job, "runs", tuple(bands.HARDER))
    scores = capsys.readouterr().out.count("% (")
    assert scores == 2 * len(bands.OURS + bands.PAPERS) * len(bands.HARDER)


def test_cells_of_vectors_are_timed_and_scored(benchmark, monkeypatch, capsys):
    cells = benchmark("vector_cells")
    monkeypatch.setattr(cells, "DRAWS", 10)
    monkeypatch.setattr(cells, "CORRELATED_SHAPE", (6, 3, 5))
    assert cells.read_every_estimate(cells.simulated((4, 3, 5, 3)), "all") == 12
    cells.flights(seeds=2, destinations=3)
    cells.dependence(seeds=2)
    printed = capsys.readouterr().out
    assert printed.count("| Pooled column |") == 2
    assert "nan" not in printed


def test_sharing_is_scored_for_each_seed(benchmark, capsys):
    scaling = benchmark("scaling")
    scaling.sharing((scaling.Shape(40, 8, 5),))
    ratios = capsys.readouterr().out.split("|")[-2].split(",")
    assert len({float(ratio) for ratio in ratios}) == scaling.SHARING_SEEDS


def test_every_speed_case_returns_numbers_to_compare(benchmark):
    for name, case in benchmark("cases").CASES.items():
        result = case.work(shrink=1000)()
        assert np.isfinite(result).any(), name


@pytest.mark.parametrize(
    ("ours", "theirs", "gap"),
    [
        ([1, np.nan, np.inf], [1, np.nan, np.inf], 0),
        ([0, 0], [0, 0], 0),
        ([1, -4], [2, -4], 0.25),
        ([1, np.nan], [1, 2], np.inf),
        ([1, np.inf], [1, -np.inf], np.inf),
        ([1, 1], [1], np.inf),
    ],
)
def test_the_gap_between_results(benchmark, ours, theirs, gap):
    assert benchmark("earlier").relative_gap(np.array(ours), np.array(theirs)) == gap


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_commit_with_other_results_is_found_out(
    benchmark, tmp_path, monkeypatch, capsys
):
    """The earlier commit is today's package, altered to double every sample."""
    repository = tmp_path / "repository"
    no_caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "distnn_lit", repository / "distnn_lit", ignore=no_caches)
    with open(repository / "distnn_lit/__init__.py", "a") as source:
        print("build = DistMatrix.from_array", file=source)
        print("DistMatrix.from_array = lambda x, mask: build(2 * x, mask)", file=source)
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.com"]
    for step in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Double"]:
        subprocess.run([*git, *step], cwd=repository, check=True, capture_output=True)

    earlier = benchmark("earlier")
    unpacked = tmp_path.resolve() / "unpacked"
    with monkeypatch.context() as patch:
        patch.setattr(earlier, "ROOT", repository)
        earlier.unpack("HEAD", unpacked)
        with pytest.raises(SystemExit, match="cannot unpack no-such-commit"):
            earlier.unpack("no-such-commit", unpacked)

    request = earlier.Request("one-band", shrink=1000, patience=0, with_memory=True)
    assert not earlier.compare(request, unpacked, rounds=1)
    assert "DIFFER by 5e-01" in capsys.readouterr().out
