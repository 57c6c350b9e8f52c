import random
import re
import sys
import warnings

import pytest

import fastjrra
from fastjrra.experiments.design import cases, shipped
from fastjrra.experiments.design.spec import read_spec

from .helpers import DEMANDS, INSTANCE, results, study, write_study

GENERATED = "\n[[instances]]\ngenerate = { nodes = 12, demands = 2, degree = 5 }\n"
FIGURE = INSTANCE + "[[figures]]\n"
FULL_SPEC = """\
title = "All kinds of key"
methods = ["gg", "sp-pda"]
alpha = [0.2, 0.4]
bcd.mu = [5, 10]
max_power_dbm = 20

[[instances]]
name = "kite"
network = "links.csv"
demands = "demands.csv"
stress = [1, 5]
without_link = [[], ["a", "d"]]

[[instances]]
name = "random"
generate = { nodes = 9, demands = 2, degree = 5, seed = [3, 4] }
alpha = 0.9

[[figures]]
kind = "lines"
x = "alpha"
y = ["cost"]
where = { stress = 5 }
"""


def expand(folder, *parts, **modules):
    return cases.expand(read_spec(write_study(folder, *parts, **modules)))


def test_a_spec_runs_the_product_of_its_lists(tmp_path):
    runs = expand(tmp_path, FULL_SPEC, "")
    kite = [case for case in runs if case.labels["instance"] == "kite"]
    assert len(kite) == 2**5
    assert len({case.key for case in runs}) == len(runs) == 2**5 + 2**3
    assert {(str(c.labels["without_link"]), c.labels["links"]) for c in kite} == {
        ("none", 7),
        ("a, d", 6),
    }
    for case in runs:
        problem, labels = case.network.problem(), case.labels
        assert (case.settings.alpha, case.settings.bcd.mu) == (labels["alpha"], labels["bcd.mu"])
        assert problem.max_power_w == pytest.approx(0.1)
        if case in kite:
            assert problem.demand_mbit[0] == 2 * labels["stress"]
        else:
            made = fastjrra.generate(nodes=9, demands=2, degree=5, seed=labels["network_seed"])
            assert problem.gain.tolist() == made.gain.tolist()
            assert (case.settings.alpha, case.settings.seed) == (0.9, 0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spec_saved_on_windows_reads_the_same(tmp_path, encoding):
    keys = [case.key for case in expand(tmp_path, FULL_SPEC, "")]
    (tmp_path / "study.toml").write_text(FULL_SPEC, encoding=encoding, newline="\r\n")
    assert [case.key for case in cases.expand(read_spec(tmp_path / "study.toml"))] == keys


@pytest.mark.parametrize(
    ("options", "instances", "message"),
    [
        ("alhpa = 0.4", INSTANCE, "unknown key 'alhpa' (did you mean 'alpha'?)"),
        ('method = "gg"', INSTANCE, "did you mean 'methods'"),
        ("time-limit = 3", INSTANCE, "did you mean 'time_limit'"),
        ('methods = ["bcd-fv"]', INSTANCE, "did you mean 'bcd-fw'"),
        ('methods = ["gg", "gg"]', INSTANCE, "methods lists 'gg' twice"),
        ("bcd.muu = 3", INSTANCE, "did you mean 'mu'"),
        ("alpha = [0.4, 0]", INSTANCE, "alpha must be a number in (0, 1], not 0"),
        ("alpha = []", INSTANCE, "alpha is an empty list"),
        ("alpha = [[0.4]]", INSTANCE, "alpha takes a value or a list of values"),
        ("seed = 2020-01-01", INSTANCE, "seed takes a value or a list of values"),
        ('stress = "5"', INSTANCE, "instance 'kite': stress must be"),
        ("alpha = 0,4", INSTANCE, "not valid TOML: Expected newline or end of document"),
        ("alpha = " + "[" * 5000, INSTANCE, "study.toml: "),
        ("alpha =\xa00.4", INSTANCE, "holds a no-break space"),
        ("undirected = true", GENERATED, "undirected is for instances from files"),
        ("max_power_w = 1\nmax_power_dbm = 3", GENERATED, "not both"),
        (f"seed = {[*range(400)]}\neffort = {[*range(1, 99)]}", INSTANCE, "392,000 runs"),
        ('methods = ["absent:f"]', INSTANCE, "there is no absent.py in"),
        ('methods = ["mine.py:f"]', INSTANCE, "write it as module:function"),
        ("alpha = 1", "", "there are no instances"),
        ("", INSTANCE.replace("[[instances]]", "[instances]"), "its own [[instances]] line"),
        ("", INSTANCE * 2, "another instance is called 'kite' too"),
        ("", INSTANCE + 'methods = ["gg"]', "it belongs at the top of the file"),
        ("", INSTANCE.replace("network", "netwrok"), "did you mean 'network'"),
        ("", INSTANCE.replace("links.csv", "lost.csv"), "lost.csv"),
        ("", INSTANCE.replace("links.csv", r"C:\Users\x.csv"), "in 'single quotes'"),
        ("", GENERATED.replace("nodes", "node"), "generate: unknown key 'node' (did you mean"),
        ("", GENERATED.replace("degree = 5", 'out = "x"'), "unknown key 'out'"),
        ("", GENERATED + 'demands = "demands.csv"', "demands cannot stand beside generate"),
        ("", FIGURE + 'kind = "line"', "figure 1: unknown kind 'line' (did you mean 'lines'?)"),
        ("", FIGURE + 'kind = "lines"', "x is missing"),
        ("", FIGURE + 'kind = "box"\ny = "delay"', "did you mean 'delay_s'"),
        ("", FIGURE + 'kind = "box"\ny = "gap"', "gap needs certify = true"),
        ("", FIGURE + 'kind = "maps"\ndemand = 3', "demand must be below 3"),
        ("alpha = 1", FIGURE + 'kind = "box"\nwhere.alpha = 0.5', "no run has alpha = 0.5"),
    ],
    ids=lambda value: value.strip()[-30:],
)
def test_a_fault_is_named_before_anything_runs(tmp_path, options, instances, message):
    result = study(write_study(tmp_path, options, instances), tmp_path / "out", status=2)
    assert message in result.stderr
    assert "study.toml" in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("paretto", [], "did you mean 'pareto'"),
        ("pareto", ["--data", "."], "--data goes with"),
        ("nodes", ["--data", "nowhere"], "graph_ScenB_N60_K20.csv"),
        ("pareto", ["--workers", "2", "--scheduler", "x"], "a Dask cluster brings its own"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, name, flags, message):
    assert message in study(name, tmp_path / "out", *flags, status=2).stderr


@pytest.mark.slow
def test_an_instance_that_cannot_be_loaded_becomes_rows_and_the_rest_go_on(tmp_path):
    damaged = INSTANCE.replace("kite", "damaged").replace("links.csv", "bad.csv")
    cut = INSTANCE + 'without_link = [[], [["a", "c"], ["b", "c"]]]\n'
    spec, out = write_study(tmp_path, 'methods = "sp-sa"', damaged + cut), tmp_path / "out"
    (tmp_path / "bad.csv").write_text("source,target,distance\na,d,far\n")
    assert "instance 'damaged': bad.csv, line 2" in study(spec, out).stderr
    rows = results(out)
    assert [row["status"] for row in rows] == ["error", "completed", "completed"]
    assert [row["lost_mbit"] for row in rows] == ["", "0.0", "0.5"]
    for name in ("results.csv", "report.html", "runs.jsonl"):
        assert str(tmp_path) not in (out / name).read_text("utf-8")

    spec.write_text(damaged)
    assert "bad.csv, line 2" in study(spec, out, status=2).stderr


@pytest.mark.parametrize("fault", ['network = "lost.csv"', 'network = "links.csv"\nstress = -1'])
def test_a_fault_of_the_spec_in_one_instance_stops_them_all(tmp_path, fault):
    with pytest.raises(fastjrra.InputError, match=r"lost\.csv|stress must be"):
        expand(tmp_path, "", f"{INSTANCE}[[instances]]\nrandom_demands = 1\n{fault}")


def test_a_missing_dask_is_installed_from_the_source_folder(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = study(write_study(tmp_path), tmp_path / "out", "--scheduler", "unused", status=2)
    assert "pip install '.[dask]'" in result.stderr


@pytest.mark.slow
def test_a_damaged_spec_is_read_or_refused_but_never_crashes(tmp_path):
    spec, chance, refused = write_study(tmp_path), random.Random(0), 0
    pieces = [*re.findall(rb"\"[^\"]*\"|[\w.]+|\W", FULL_SPEC.encode()), b"\0", b"\xff", b"nan"]
    for _ in range(600):
        content = bytearray(FULL_SPEC.encode())
        for _ in range(chance.randint(1, 2)):
            start, end = chance.choice([m.span() for m in re.finditer(rb"\S+|\s", content)])
            if chance.random() < 0.5:
                content[chance.randrange(start, end)] = chance.randrange(256)
            else:
                content[start:end] = chance.choice(pieces)
        spec.write_bytes(content)
        try:
            with warnings.catch_warnings(action="ignore", category=fastjrra.InputWarning):
                assert cases.expand(read_spec(spec))
        except fastjrra.InputError:
            refused += 1
    assert 300 < refused < 600


def test_a_run_is_stale_after_any_change_that_could_alter_it(tmp_path, monkeypatch):
    def key(options="", instances=INSTANCE, mine="import aid", aid="x = 1", demands=DEMANDS):
        spec = write_study(
            tmp_path, f'methods = "mine:f"\n{options}', instances, mine=mine, aid=aid
        )
        (tmp_path / "demands.csv").write_text(demands)
        return cases.expand(read_spec(spec))[0].key

    first = key()
    assert key("# a comment\nalpha = 0.4", INSTANCE.replace("kite", "renamed")) == first
    changed = [
        key("alpha = 0.5"),
        key("seed = 1"),
        key("stress = 2"),
        key("noise_dbm_hz = -170"),
        key("delay_scale = 1"),
        key("ipm.tolerance = 1e-7"),
        key(demands=DEMANDS.replace("0.5", "0.6")),
        key(mine="import aid; y = 2"),
        key(aid="x = 2"),
    ]
    monkeypatch.setattr("fastjrra.experiments.fingerprints.__version__", "99.0")
    monkeypatch.setattr(cases, "build_fingerprint", cases.build_fingerprint.__wrapped__)
    assert len({first, *changed, key()}) == len(changed) + 2


def test_a_file_with_the_name_of_a_shipped_study_needs_its_folder(tmp_path, monkeypatch):
    write_study(tmp_path, 'title = "mine"').rename(tmp_path / "realism")
    monkeypatch.chdir(tmp_path)
    assert shipped.find_specs("realism")[0].title != "mine"
    assert shipped.find_specs("./realism")[0].title == "mine"


def test_the_shipped_studies_are_the_paper_s():
    specs = shipped.find_specs("paper")
    runs = {spec.name: [case.labels for case in cases.expand(spec)] for spec in specs}

    def values(name, column):
        return sorted({labels[column] for labels in runs[name]})

    assert all(values(name, "method") == sorted(fastjrra.METHODS) for name in shipped.PAPER)
    assert values("stress", "stress") == list(range(1, 16, 2))
    assert values("stress", "allocator") == ["gradient", "newton"]
    assert values("demands", "demands") == list(range(20, 51, 5))
    assert values("nodes", "nodes") == list(range(60, 161, 20))
    assert len(values("robustness", "network_seed")) == 20
    sizes = shipped.find_specs("scaling")[0].instances[0].choices["nodes"]
    assert (sizes[0], sizes[-1]) == (160, 10_000)


def test_realism_puts_the_same_networks_under_four_models():
    (spec,) = shipped.find_specs("realism")
    problems = {
        case.labels["instance"]: case.network.problem()
        for case in cases.expand(spec)
        if (case.labels["method"], case.labels["network_seed"]) == ("gg", 1)
    }
    assert len({problem._network_hash for problem in problems.values()}) == 1
    models = {name: (p.circuit_power_w, p.queueing, p.channels) for name, p in problems.items()}
    assert models == {
        "paper": (0, None, None),
        "radio": (0.1, None, None),
        "queueing": (0, True, None),
        "channels": (0, None, 256),
    }
