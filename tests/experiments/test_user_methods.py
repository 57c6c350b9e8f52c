import pytest

import fastjrra
from fastjrra.experiments.own_methods.functions import find_user_method

from .helpers import results, study, write_study

METHODS = """
    import dataclasses, os, signal, sys
    import fastjrra
    from tools.paths import DIRECT

    def routes(problem, settings):
        print("noise on standard output")
        assert (settings.alpha, settings.method) == (0.7, "mine:routes")
        return [[fastjrra.Route(path)] for path in DIRECT]

    def flattering(problem, settings):
        return fastjrra.solve(problem, method="sp-sa", alpha=1, delay_scale=1e6, energy_scale=1e6)

    def greedy(problem, settings):
        return fastjrra.solve(dataclasses.replace(problem, bandwidth_mhz=900), method="sp-sa")

    def astray(problem, settings):
        return [[fastjrra.Route(["a", "b"])] for _ in DIRECT]

    def silent(problem, settings):
        pass

    def raising(problem, settings):
        if not os.path.exists(os.path.join(os.path.dirname(__file__), "mended")):
            raise KeyError("<i>oops</i>")
        return fastjrra.solve(problem, method="sp-sa")

    def exiting(problem, settings):
        sys.exit(3)

    def crashing(problem, settings):
        os._exit(7)

    def lacking(problem, settings):
        open(os.path.join(os.path.dirname(__file__), "weights.npy"))

    def foreign(problem, settings):
        links = ("link_source", "link_target", "gain", "distance_m")
        turned = {name: getattr(problem, name)[::-1] for name in links}
        return fastjrra.solve(dataclasses.replace(problem, **turned), method="sp-sa")
"""
FAULTS = {
    "greedy": "900 MHz",
    "astray": "does not join its source to its target",
    "silent": "returned None, and neither routes nor a Solution",
    "lacking": ": 'weights.npy' (mine.py",
    "foreign": "a problem with other links or demands",
    "raising": "KeyError: '<i>oops</i>' (mine.py, line 25)",
    "exiting": "SystemExit: 3",
    "crashing": "ended with exit status 7",
}


@pytest.mark.slow
def test_a_user_s_method_is_scored_like_ours_and_its_faults_become_rows(tmp_path, no_figures):
    names = [*FAULTS, "routes", "flattering"]
    options = f"alpha = 0.7\nmethods = {[f'mine:{name}' for name in names]}"
    spec, out = write_study(tmp_path, options, mine=METHODS), tmp_path / "out"
    (tmp_path / "tools").mkdir()
    (tmp_path / "tools/paths.py").write_text('DIRECT = [["a", "d"], ["b", "d"], ["a", "c"]]')
    assert "8 of 10 runs failed" in study(spec, out).stderr

    rows = dict(zip(names, results(out), strict=True))
    for name, message in FAULTS.items():
        assert (rows[name]["status"], rows[name]["cost"]) == ("error", "")
        assert message in rows[name]["error"]
    problem = fastjrra.load(tmp_path / "links.csv", tmp_path / "demands.csv")
    direct = [[fastjrra.Route(list(path))] for path in ("ad", "bd", "ac")]
    assert float(rows["routes"]["cost"]) == fastjrra.allocate(problem, direct, alpha=0.7).cost
    static = fastjrra.solve(problem, method="sp-sa", alpha=0.7)
    assert float(rows["flattering"]["cost"]) == pytest.approx(static.cost, rel=1e-12)
    assert "&lt;i&gt;oops" in (out / "report.html").read_text("utf-8")
    assert not (tmp_path / "__pycache__").exists()

    (tmp_path / "mended").touch()
    spec.write_text(spec.read_text().replace("'mine:crashing', ", ""))
    assert "6 of 9 runs failed" in study(spec, out, "--retry-errors").stderr


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def route(problem, settings): ...", "no function 'routes' (did you mean 'route'?)"),
        ("def routes(:", "SyntaxError"),
    ],
)
def test_a_method_that_cannot_be_imported_stops_the_study_before_it_starts(
    tmp_path, source, message
):
    spec = write_study(tmp_path, 'methods = ["gg", "mine:routes"]', mine=source)
    assert message in study(spec, tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()


def test_so_does_a_missing_cholmod(tmp_path, monkeypatch):
    (tmp_path / "sksparse.py").write_text("raise ImportError")
    monkeypatch.syspath_prepend(tmp_path)
    spec = write_study(tmp_path, 'factorization = ["builtin", "cholmod"]')
    assert "cannot import CHOLMOD" in study(spec, tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()


def test_only_the_user_s_own_sources_are_sent(tmp_path, monkeypatch):
    library = tmp_path / "library"
    (library / "pack").mkdir(parents=True)
    (library / "pack/__init__.py").write_text("import numpy, near, json")
    (library / "pack/deep.py").touch()
    for name in ("near", "unrelated", "json"):
        (library / f"{name}.py").touch()
    monkeypatch.syspath_prepend(library)
    method = find_user_method("pack.deep:f", tmp_path)
    assert list(method.sources) == ["near.py", "pack/__init__.py", "pack/deep.py"]
    assert find_user_method("click:echo", tmp_path).sources == {}
    with pytest.raises(fastjrra.InputError, match="Python has a module json of its own"):
        find_user_method("json:f", library)
