"""A sweep equals its points."""

import csv
import io
import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from limfb_core import Analysis, design, evaluate, sweep
from limfb_core.analysis.sweeps.finders import SWEPT
from limfb_core.cli.main import main
from limfb_core.montecarlo.circles import estimator as circles
from tests.deployment.visitor import fetch

SMALL = "codebook=lte&nt=2&nr=1"


def entry(results, name):
    for part in name.split("."):
        results = (results or {}).get(part)
    return results


def close_to(value):
    return pytest.approx(value, rel=1e-9, abs=1e-11) if isinstance(value, float) else value


def assert_equal_to_its_points(report, names, question):
    """Each row's own link, which for a recommendation has the chosen interval in it."""
    errors = report.standard_errors["rows"]
    for row, row_errors, link in zip(report["rows"], errors, report.columns["link"], strict=True):
        point = question(link)
        for name in names:
            assert row[name] == close_to(entry(point.results, name)), (name, link)
            assert row_errors.get(name) == close_to(entry(point.standard_errors, name)), (
                name,
                link,
            )


@pytest.mark.parametrize(
    "link",
    [
        "codebook=lte&nr=2&x=speed_kmh:20,90&by=delay_ms:0,1",
        "codebook=lte&nr=1&users=2&sounding_us=50&x=interval_ms:0.2,1",
    ],
)
def test_every_number_of_evaluate_can_be_swept(link, tiny_samples):
    names = [name for name in evaluate(link).results if name != "uplink_channel"]  # It is a word.
    names = [name for name in names if f"={name}:" not in link]
    assert_equal_to_its_points(sweep(link, y=names), names, evaluate)


@pytest.mark.parametrize(
    "link",
    [
        f"{SMALL}&pilot_snr_db=5",
        f"{SMALL}&pilot_snr_db=15&taps=3&sounding_us=900",
        f"{SMALL}&pilot_snr_db=15&corr_tx=0.5",
        "codebook=ideal&nt=2&nr=1&channel=cdl-a&subbands=1",
        "codebook=ideal&nt=2&nr=1&rician_k_db=0&taps=2",
    ],
)
def test_a_map_of_gains_is_looked_up_to_the_same_values(link, tiny_samples):
    names = ["gain_exact", "throughput", "throughput_net", "throughput_bps", "throughput_gain"]
    report = sweep(link, x="interval_ms:3,0.1", x2={"speed_kmh": np.array([0, 70])}, y=names)
    assert [(row["interval_ms"], row["speed_kmh"]) for row in report["rows"]] == [
        (3, 0), (3, 70), (0.1, 0), (0.1, 70),
    ]  # fmt: skip
    assert_equal_to_its_points(report, names, evaluate)


@pytest.mark.parametrize("timing", ["numerology=nr-30&sounding_us=200", "gain_bps_hz=0.1"])
def test_every_number_of_design_can_be_swept(timing):
    link = f"{SMALL}&{timing}&speed_kmh=5"
    results = design(link).results
    scalars = {name for name, value in results.items() if isinstance(value, int | float)}
    scalars |= {f"recommended.{name}" for name in results["recommended"]}
    assert scalars - set(SWEPT) <= {"k", "prediction_taps", "recommended.uplink_channel"}
    names = sorted(
        set(SWEPT) - set(evaluate(f"{link}&sounding_us=1" if "gain" in link else link).results)
    )
    names = [name for name in names if SWEPT[name].finder.topic != "Several users"]
    report = sweep(link, x="speed_kmh:5,40", y=["bits", *names])
    assert_equal_to_its_points(report, names, design)


def test_only_what_is_asked_for_is_computed(monkeypatch, empty_cache, tiny_samples):
    for name in ("estimate_transitions", "estimate_beam_curves"):
        monkeypatch.delattr(circles, name)
    monkeypatch.delattr("limfb_core.montecarlo.paths.estimator.sample_gaussian_paths")
    draws, draw = [], circles.sample_arcs
    monkeypatch.setattr(circles, "sample_arcs", lambda *given: draws.append(1) or draw(*given))
    assert sweep(SMALL, x="k:1,7", y="feedback_rate_bps").columns["feedback_rate_bps"][0] == 2e6
    assert not draws
    assert (
        len(sweep(SMALL, x="speed_kmh:1..99:60", x2="d:0..999:60", y="gain_exact")["rows"]) == 3600
    )
    assert len(draws) == 1


def test_a_point_that_cannot_exist_is_a_gap_with_its_reason():
    report = sweep(
        SMALL, x="speed_kmh:3,1e6", by="rank:1,2", y="gain_exact,best_interval_ms", rate_hz=1e6
    )
    assert [row["gain_exact"] is None for row in report["rows"]] == [False, True, True, True]
    reasons = "needs an airtime", "speed_kmh must be from", *["rank must be 1"] * 2
    for row, reason in zip(report["rows"], reasons, strict=True):
        assert reason in row["gap"]
        assert any(reason in warning for warning in report.warnings)


def test_a_line_wins_only_where_it_leads_by_more_than_its_error():
    cases = {"late": {"d": 900}, "prompt": {"d": 0}, "prompt again": {"d": 1}}
    map_of = {"x": "speed_kmh:50,90", "x2": "k:10,100"}
    assert set(sweep(SMALL, case=cases, **map_of).columns["winner"]) == {None}
    del cases["prompt again"]
    for result in ("throughput", "delay_loss"):
        assert set(sweep(SMALL, case=cases, y=result, **map_of).columns["winner"]) == {"prompt"}


def test_cases_that_differ_only_in_what_is_swept_are_pointed_out():
    report = sweep(SMALL, x="speed_kmh:3,9", case={"slow": {"fdt": 1e-5}, "fast": {"fdt": 1e-3}})
    assert report.warnings == ["“slow” and “fast” differ in nothing but what is swept."]


def test_adapting_the_period_saves_what_the_designs_say():
    link, mix = f"{SMALL}&numerology=nr-30&delay_ms=1", {3: 0.7, 25: 0.2, 300: 0.1}
    (found,) = sweep(link, x="speed_kmh:1,2", y="recommended.interval_ms", mix=mix)["adapting"]
    designs = [design(link, speed_kmh=speed)["recommended"] for speed in mix]
    rates = [each["feedback_rate_bps"] for each in designs]
    rates.pop()  # The fastest users cannot be served.
    assert found["adaptive_rate_bps"] == pytest.approx(np.average(rates, weights=[0.7, 0.2]))
    assert found["fixed_rate_bps"] == pytest.approx(max(rates))
    assert found["saved_share"] == pytest.approx(1 - found["adaptive_rate_bps"] / max(rates))
    assert [each["meets"] for each in designs] == [True, True, False]
    assert found["missed_share"] == pytest.approx(0.1)


class FirstRow:
    bits = 8

    def precoders(self, channels):
        return channels[:, :, 0, :, None].conj()


@pytest.mark.slow
def test_a_process_pool_gives_the_same_rows_for_lent_codebooks_and_schemes_too():
    mine = Analysis(SMALL).codewords[:3]
    cases = {"built in": {}, "array": {"codebook": mine}, "scheme": {"codebook": FirstRow()}}
    asked = {"x": "speed_kmh:3,90", "case": cases}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert sweep(SMALL, **asked, executor=pool)["rows"] == sweep(SMALL, **asked)["rows"]


def test_an_executor_gets_one_task_for_each_run():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *task):
            self.tasks += 1
            return super().submit(*task)

    with Counting(2) as pool:
        report = sweep(SMALL, x="k:1..99:70", x2="snr_db:0,9", by="nr:1,2", y="sgcs", executor=pool)
    assert (pool.tasks, len(report["rows"])) == (2, 280)


def test_one_answer_everywhere_and_labels_stay_text(site, capsys):
    label = '=1+1 & "<b>", é'
    report = sweep(SMALL, x="speed_kmh:3,90", case={label: {"k": 9}})
    assert sweep(**report.parameters) == report
    assert "<b>" not in report._repr_html_()
    words = ["sweep", SMALL, "x=speed_kmh:3,90", f"case=k:9|{label}"]
    assert main(words) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(report.to_json())
    assert main([*words, "--csv"]) == 0
    assert capsys.readouterr() == (report.to_csv(), "")

    query = f"{SMALL}&x=speed_kmh:3,90&case=k:9|%3D1%2B1+%26+%22%3Cb%3E%22,+%C3%A9"
    assert fetch(f"{site}/api/sweep?{query}").json() == json.loads(report.to_json())
    text = fetch(f"{site}/api/sweep.csv?{query}").body.decode("utf-8-sig")
    first, _ = csv.DictReader(io.StringIO(text))
    assert first["line"] == f"'{label}"
    assert float(first["gain_exact_se"]) == report.standard_errors["rows"][0]["gain_exact"]
    assert first["link"].startswith(f"{site}/?")
    assert evaluate(first["link"])["gain_exact"] == pytest.approx(float(first["gain_exact"]))
    assert fetch(f"{site}/api/sweep?x=k:1..9999:999&x2=d:1..9999:999").status == 400


@pytest.mark.parametrize("command", ["sweep x=seed:1,2", "evaluate"])
def test_a_terminal_gets_a_progress_bar_on_standard_error(
    command, monkeypatch, capsys, empty_cache
):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert main([*command.split(), SMALL]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["results"]
    assert "[##########" in printed.err
    assert not printed.err.split("\r")[-2].strip()


@pytest.mark.slow
def test_snrs_that_share_their_drops_give_what_each_gives_alone(
    few_drops, empty_cache, monkeypatch, tmp_path
):
    link = "codebook=nr-type1&channel=cdl-c&nr=2&subbands=2&rank=auto&mcs=nr-64qam"
    rows = sweep(link, x="snr_db:0,5,20", y="goodput_mbps,throughput,sgcs")["rows"]
    monkeypatch.setenv("LIMFB_CACHE_DIR", str(tmp_path / "empty"))
    alone = evaluate(link, snr_db=20)
    for name in ("goodput_mbps", "throughput", "sgcs"):
        assert rows[-1][name] == close_to(alone[name])
