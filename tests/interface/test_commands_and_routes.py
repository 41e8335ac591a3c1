"""The commands, the routes and the Python API give one answer, and refuse in one way."""

import csv
import io
import json

import numpy as np
import pytest

import limfb_core
from limfb_core.cli.main import main
from limfb_core.io.readers.series import series_npz
from limfb_core.link.channel.recording import example_series
from tests.deployment.visitor import fetch

SMALL = "n=8&nt=2&nr=2&fdt=0.01&k=5&d=3"
CONTRACT = {
    "evaluate": """bits coherence change_probability source_rate_bps feedback_rate_bps outage_markov
        sqrt_lambda throughput_ideal throughput_no_delay throughput_no_feedback gain_exact
        gain_markov gain_approx compressed_bits compression_ratio compressed_rate_bps
        compression_gain_factor""",
    "design": """k feedback_rate_bps compressed_rate_bps sum_feedback_rate_bps max_delay_approx
        max_delay_exact""",
    "simulate": """samples change_probability outage gain gain_compressed truncation_probability
        throughput_no_delay throughput_no_feedback""",
}
REFUSED = {
    "fdtt=1": "did you mean fdt",
    "speed=30": "did you mean speed_kmh",
    "k=1&k=2": "k is given more than once",
    "k=1&K=1": "k is given more than once",
    "d=": "d must be a whole number from 0 to 1e7, not empty",
    "fdt=nan": "fdt must be a number from 1e-6 to 0.5",
    "snr_db=inf": "snr_db must be a number from -20 to 40",
    "k=1e400": "k must be a whole number",
    "k=" + "9" * 3000: "k must be a whole number",
    "w=-1": "w must be a whole number from 1 to 64",
    "k=2.5": "k must be a whole number",
    "n=100": "n must be a power of two",
    "nt=5": "nt must be one of 2, 3, 4, 6, 8, 12, 16",
    "gain=0,5": "gain must be",
    "codebook=%3Cb%3Ebold%3C/b%3E": "codebook must be one of",
    "codebook=../../notes.npz": "codebook must be one of",
    "codebook=0123456789abcdef": "No upload has the id",
    "codebook=lte&nt=8": "nt to be 2 or 4",
    "codebook=nr-type1&nt=8&panel=3x2": "4x1 or 2x2",
    "fdt=1e-3&speed_kmh=3": "fdt and speed_kmh",
    "speed_kmh=1e-9": "speed_kmh must be from 4.34e-7",
    "d=30km/h": "d must be a time or a number of samples, not '30km/h': that is a speed",
    "speed_kmh=100Hz": "that is a frequency",
    "k=8+slots": "until numerology is set",
    "rate_hz=28,000": "write 28000 or 28.000",
    "d=4&delay_ms=4": "d and delay_ms",
    "interval_ms=20s": "interval_ms must be at most 10000",
    "seed=%00%FF": "seed must be",
}


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture
def limfb(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        output, errors = capsys.readouterr()
        return status, strict_json(output) if output else errors

    return run


@pytest.mark.parametrize("command", CONTRACT)
def test_one_answer_everywhere(command, site, limfb):
    status, printed = limfb(command, *SMALL.split("&"))
    assert status == 0
    assert list(printed) == ["parameters", "results", "standard_errors", "warnings", "version"]
    assert all(printed["results"][name] is not None for name in CONTRACT[command].split())
    assert strict_json(fetch(f"{site}/api/{command}?{SMALL}").body) == printed
    assert limfb(command, f"{site}/design?{SMALL}&pin=k:1")[1] == printed
    assert vars(getattr(limfb_core, command)(**printed["parameters"])) == printed


def test_words_override_a_link(limfb):
    _, printed = limfb("evaluate", f"/?{SMALL}", "K", "=", "7", "speed_kmh=100")
    assert printed["parameters"]["k"] == 7
    assert printed["results"]["speed_kmh"] == pytest.approx(100)


def test_a_command_takes_units_with_or_without_quotes(limfb):
    words = "d=300 us", "k=8", "slots", "fdt=8m/s", "numerology=nr-120"
    parameters = limfb("evaluate", f"/?{SMALL}", *words)[1]["parameters"]
    assert (parameters["d"], parameters["k"]) == (300, 1000)
    assert parameters["fdt"] == pytest.approx(8 * 28e9 / 299_792_458 / 1e6)


@pytest.mark.parametrize("command", CONTRACT)
def test_bad_input_is_refused_in_one_sentence(command, site, limfb):
    for query, expected in REFUSED.items():
        status, _, body = fetch(f"{site}/api/{command}?{query}")
        message = strict_json(body)["error"]
        assert status == 400
        assert expected in message
        assert len(message) < 300
        assert limfb(command, f"/?{query}") == (2, f"limfb: {message}\n")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([], "required"),
        (["evaluate", "64"], "neither NAME=VALUE nor a link"),
        (["evaluate", "k=1", "k=2"], "more than once"),
        (["evaluate", "--csv"], "not an option"),
        (["evaluate", "--axes", "rows"], "no file was given"),
        (["evaluate", "--codebook-file", "missing.npy"], "cannot be read"),
        (["simulate", "k=2e7"], "k must be"),
        (["serve", "--port", "70000"], "0 to 65535"),
    ],
)
def test_a_bad_command_line(arguments, expected, limfb):
    status, message = limfb(*arguments)
    assert status == 2
    assert expected in message


@pytest.mark.parametrize(
    "query",
    [
        "n=2&nt=2&nr=1&fdt=0.5&k=1&d=0&eps=0&w=64&snr_db=-20&outage=0.999&gain=1",
        "n=2&nt=2&nr=1&fdt=1e-6&k=1e7&d=1e7&eps=0.5&snr_db=40&outage=1e-6&gain=0.001&taps=16",
        "n=2&nt=2&nr=1&fdt=0.382739874781006&k=1&d=1&taps=2&pilot_snr_db=-20&numerology=lte&rate_hz=1"
        "&eps=0.2",
        "codebook=selection&nt=2&nr=1&speed_kmh=0&outage=none&gain_bps_hz=0.1",
        "codebook=dft&n=2&nt=2&nr=8&corr_tx=0.99&pilot_snr_db=0&numerology=nr-15",
    ],
)
@pytest.mark.parametrize("command", ["evaluate", "design"])
def test_the_corners_give_strict_json_and_explain_each_null(command, query, limfb):
    status, printed = limfb(command, query)
    assert status == 0
    assert printed["warnings"] or None not in printed["results"].values()


def test_a_downloaded_codebook_loads_again_and_its_id_works_in_a_link(site, limfb, tmp_path):
    path = tmp_path / "mine.csv"
    path.write_bytes(fetch(f"{site}/api/codebook.csv?{SMALL}").body)
    _, printed = limfb("evaluate", "nr=2", "--codebook-file", path, "fdt=0.01", "k=5", "d=3")
    assert printed["results"] == limfb("evaluate", SMALL)[1]["results"]
    identity = printed["parameters"]["codebook"]
    assert (
        strict_json(fetch(f"{site}/api/uploads/codebook", path.read_bytes()).body)["id"] == identity
    )
    linked = fetch(f"{site}/api/evaluate?codebook={identity}&nr=2&fdt=0.01&k=5&d=3").body
    assert strict_json(linked)["results"] == printed["results"]
    status, message = limfb("evaluate", "nt=4", f"codebook={identity}")
    assert (status, "nt must be 2" in message) == (2, True)


def test_a_series_by_file_by_upload_and_as_an_array(site, limfb, tmp_path):
    series, path = example_series(), tmp_path / "walk.npz"
    path.write_bytes(series_npz(series))
    _, printed = limfb("simulate", "--trace-file", path, "n=16", "k=8", "d=10")
    identity = strict_json(fetch(f"{site}/api/uploads/trace", path.read_bytes()).body)["id"]
    linked = fetch(f"{site}/api/simulate?trace={identity}&n=16&k=8&d=10").body
    assert strict_json(linked)["results"] == printed["results"]
    from_array = limfb_core.simulate(trace=series.channels, n=16, k=8, d=10)
    assert from_array["gain"] == printed["results"]["gain"]
    assert "4 transmit antennas" in limfb("simulate", "--trace-file", path, "nt=2")[1]


def test_an_unclear_array_has_its_codewords_first():
    unitary = np.linalg.qr(np.random.default_rng(0).normal(size=(2, 4)).view(complex)).Q
    overlaps = limfb_core.Analysis(codebook=unitary, nr=1).codewords @ unitary.conj().T
    np.testing.assert_allclose(np.abs(overlaps), np.eye(2), atol=1e-9)


def test_an_unclear_upload_is_a_question(site):
    file = io.BytesIO()
    np.savez(file, one=np.eye(2)[[0, 1, 0]], other=np.ones((3, 2)))
    status, _, body = fetch(f"{site}/api/uploads/codebook", file.getvalue())
    assert (status, strict_json(body)["option"]) == (400, "variable")
    assert fetch(f"{site}/api/uploads/codebook?variable=one", file.getvalue()).status == 200


def test_the_design_table_as_csv(site):
    text = fetch(f"{site}/api/design.csv?{SMALL}&gain=0.5,0.999").body.decode("utf-8-sig")
    rows = {name: values for name, *values in csv.reader(io.StringIO(text))}
    delay = str(limfb_core.design(SMALL)["max_delay_exact"])
    assert rows["Max. delay, exact (samples)"] == [delay, "", delay, ""]
    assert limfb_core.design(rows["Parameters"][0])["k"] == 5


@pytest.mark.parametrize("table", ["design", "periods"])
def test_a_table_as_csv_names_what_it_does_not_read(site, table):
    text = fetch(f"{site}/api/{table}.csv?{SMALL}&numerology=lte&fallback=hold").body
    assert "Warning,fallback does not change these results." in text.decode("utf-8-sig")


@pytest.mark.parametrize(
    ("path", "body", "headers", "expected"),
    [
        ("/api/nothing", None, {}, 404),
        ("/api/evaluate", b"x", {}, 405),
        ("/api/periods.csv", None, {}, 400),
        ("/api/codebook.csv?n=3", None, {}, 400),
        ("/api/uploads/codebook", b"", {}, 400),
        ("/api/uploads/trace?axes=a&axes=b", b"x", {}, 400),
        ("/api/uploads/trace", b"x", {"Content-Length": str(2**40)}, 413),
        ("/api/uploads/trace", b"x", {"Sec-Fetch-Site": "cross-site"}, 403),
        ("/_dash-component-suites/nothing/here.js", None, {}, 400),
        ("/_draw/explore", b"{}", {}, 400),
        ("/_draw/explore", b"[1]", {}, 400),
        ("/_draw/explore", b"[1", {}, 400),
        ("/_draw/nothing", b"{}", {}, 400),
        ("/_draw/explore", b"x", {"Content-Length": str(2**20)}, 413),
        ("/_dash-update-component", b"{}", {}, 400),
        ("/_dash-update-component", b"[1", {}, 400),
        ("/_dash-update-component", b'{"output": "nothing.at-all"}', {}, 400),
        ("/_dash-update-component", b"x", {"Content-Length": str(2**20)}, 413),
    ],
)
def test_other_bad_requests_get_a_sentence(site, path, body, headers, expected):
    status, _, answer = fetch(site + path, body, {"Content-Type": "application/json"} | headers)
    assert status == expected
    assert strict_json(answer)["error"]


def test_the_python_api_in_a_notebook():
    analysis = limfb_core.Analysis(SMALL, k=np.int64(6), eps=np.float32(0.25))
    after_interval = analysis.transition_matrix(6)
    for state, neighbours in enumerate(analysis.neighbourhoods()):
        assert after_interval[state, neighbours].sum() >= 0.75
    report = limfb_core.evaluate(SMALL, k=6)
    assert analysis.gains([3])["exact"][0] == pytest.approx(report["gain_exact"])
    assert analysis.outage([6])["outage"][0] == pytest.approx(report["outage_markov"])
    assert "<th>gain_exact</th>" in report._repr_html_()
    with pytest.raises(limfb_core.InputError, match="delays must be whole"):
        analysis.gains([1.5])


def test_a_repeated_command_is_answered_from_the_cache_of_this_release_alone(monkeypatch, capsys):
    def printed(*words):
        assert main(["evaluate", SMALL, *words]) == 0
        return capsys.readouterr().out

    first = printed()
    monkeypatch.setattr("limfb_core.cli.ask._answered", lambda *_: "anew")
    assert printed() == first
    assert printed("seed=77").strip() == "anew"
    monkeypatch.setattr("limfb_core.cli.ask.__version__", "a later release")
    assert printed().strip() == "anew"
