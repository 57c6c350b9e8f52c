"""[own.NAME] tables: functions with parameters, plans as dicts, and commands."""

import json
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner

import fastjrra
from fastjrra.cli import main
from fastjrra.experiments.design.cases import expand
from fastjrra.experiments.design.spec import read_spec
from fastjrra.experiments.own_methods.answers import read_plan
from fastjrra.experiments.own_methods.scoring import score

from .helpers import results, study, write_study

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it runs POSIX programs")
PYTHON = json.dumps(sys.executable)
FUNCTIONS = """
    import time
    import fastjrra

    def plan(first):
        return {"demands": [{"paths": [{"nodes": list(path)}]} for path in (first, "bd", "ac")]}

    def via(problem, settings, middle, unused=None):
        print("noise")
        return plan("a" + middle + "d")

    def direct(problem, settings):
        print("noise")
        return plan("ad")

    def broken(problem, settings):
        return 1 / 0

    def improving(problem, settings, report):
        answer = plan("ad")
        report(answer)
        time.sleep(0.05)
        answer["demands"][0]["paths"][0]["nodes"].insert(1, "b")
        report(answer)

    def chatty(problem, settings, report=None):
        for _ in range(1200):
            report(plan("ad"))
        report(plan("acd"))
        return plan("abd")

    def lying(problem, settings, report):
        report(plan("ab"))
        return plan("ad")

    def flagged(problem, settings, report=False):
        assert report is False
        return plan("ad")
"""
# Routes each demand over its direct link.
SOLVER = """
    import csv, json, sys

    demands = csv.DictReader(open(sys.argv[1]))
    paths = [{"paths": [{"nodes": [int(d["source"]), int(d["target"])]}]} for d in demands]
    json.dump({"demands": paths, "cost": 0}, open(sys.argv[2], "w"))
    print(*sys.argv[3:], file=open("calls", "a"))
"""
SOLVER_IN_C = r"""
    #include <stdio.h>
    #include <stdlib.h>
    #include <string.h>
    int main(int count, char **words) {
        FILE *demands = fopen(words[1], "r"), *plan = fopen(words[2], "w");
        size_t size = (size_t)atoi(words[3]) << 20;
        volatile char *block = malloc(size + 1);
        for (size_t at = 0; at < size; at += 512) block[at] = 1;
        int from, to, first = 1;
        fscanf(demands, "%*s");
        fprintf(plan, "{\"demands\": [");
        for (; fscanf(demands, "%d,%d,%*f", &from, &to) == 2; first = 0)
            fprintf(plan, "%s{\"paths\": [{\"nodes\": [%d, %d]}]}", first ? "" : ",", from, to);
        fprintf(plan, "]}");
        return 0;
    }
"""


def kite(folder):
    return fastjrra.load(folder / "links.csv", folder / "demands.csv")


def cost_by(folder, first, **options):
    routes = [[fastjrra.Route(list(path))] for path in (first, "bd", "ac")]
    return fastjrra.allocate(kite(folder), routes, **options).cost


def scored(folder, table, **modules):
    """The one method of a spec, run in this process at scales of 1."""
    (case,) = expand(read_spec(write_study(folder, f'methods = "m"\n[own.m]\n{table}', **modules)))
    return score(case.user_method, case.network.problem(), case.settings)


def python_command(code, *words):
    return "command = " + json.dumps([sys.executable, "-c", code, *words])


@pytest.mark.slow
def test_each_parameter_value_is_a_method_and_a_changed_file_reruns_it(tmp_path, no_figures):
    options = f"""
        methods = ["mine", "theirs"]
        seed = 7
        [own.mine]
        function = "heuristics:via"
        parameters = {{ middle = ["b", "c"], unused = {{ any = [1] }} }}
        [own.theirs]
        command = [{PYTHON}, "solver.py", "{{demands}}", "{{plan}}", "{{seed}} $HOME;", "{{k}}"]
        parameters.k = [1.5]
        depends = "data"
    """
    spec = write_study(tmp_path, options, heuristics=FUNCTIONS, solver=SOLVER)
    (tmp_path / "data").mkdir()
    (tmp_path / "data/weights").write_text("1")
    study(spec, tmp_path / "out")
    assert {row["method"]: float(row["cost"]) for row in results(tmp_path / "out")} == {
        "mine(middle=b)": cost_by(tmp_path, "abd"),
        "mine(middle=c)": cost_by(tmp_path, "acd"),
        "theirs(k=1.5)": cost_by(tmp_path, "ad"),
    }
    (tmp_path / "data/weights").write_text("2")
    assert "2 of 3 runs are already" in study(spec, tmp_path / "out").stderr
    assert (tmp_path / "calls").read_text() == "7 $HOME; 1.5\n" * 2


def test_a_key_follows_the_function_its_parameters_and_the_script(tmp_path):
    def key(table, solver=SOLVER):
        spec = write_study(tmp_path, f'methods = "m"\n[own.m]\n{table}', h=FUNCTIONS, s=solver)
        return expand(read_spec(spec))[0].key

    command = 'command = ["python", "-u", "s.py", "{plan}"]'
    tables = ['function = "h:direct"', 'function = "h:via"', command]
    tables += [f'function = "h:via"\nparameters.middle = "{middle}"' for middle in "bc"]
    tables += ['function = "h:via"\ndepends = "*.csv"']
    assert len({*map(key, tables), key(command, "pass")}) == 7
    assert key(command) == key(command + "\ntimeout = 5")


@pytest.mark.slow
@posix_only
@pytest.mark.skipif(not shutil.which("cc"), reason="it needs a C compiler")
def test_a_compiled_program_is_scored_and_its_own_memory_is_measured(tmp_path, no_figures):
    options = """
        methods = "c"
        own.c.command = ["./solver", "{demands}", "{plan}", "{mib}"]
        own.c.parameters.mib = [100, 0]
    """
    spec = write_study(tmp_path, options)
    compiler = ["cc", "-w", "-x", "c", "-", "-o", tmp_path / "solver"]
    subprocess.run(compiler, input=SOLVER_IN_C, text=True, check=True)
    study(spec, tmp_path / "out")
    large, small = results(tmp_path / "out", without=())
    assert float(small["cost"]) == cost_by(tmp_path, "ad")
    assert 100 < float(large["peak_memory_mib"]) < 110
    assert float(small["peak_memory_mib"]) < 20


def test_a_command_s_files_hold_the_problem_and_its_full_plan_is_kept(tmp_path):
    keep = "import shutil, sys; [shutil.copy(f, 'seen') for f in sys.argv[2:]]"
    code = keep + "; shutil.copy('ready.json', sys.argv[1])"
    table = python_command(code, "{plan}", "{links}", "{demands}", "{nodes}", "{setting}")
    (tmp_path / "seen").mkdir()
    write_study(tmp_path)
    problem = kite(tmp_path)
    numbered = fastjrra.Problem(**{**vars(problem), "nodes": range(4)})
    static = fastjrra.solve(numbered, method="sp-sa", delay_scale=1, energy_scale=1)
    (tmp_path / "ready.json").write_text(json.dumps(static.to_dict() | {"cost": 0}))
    assert scored(tmp_path, table + "\nparameters.k = 3").cost == static.cost

    seen = tmp_path / "seen"
    given = fastjrra.load(seen / "links.csv", seen / "demands.csv", power_caps=seen / "nodes.csv")
    assert given.gain == pytest.approx(problem.gain, rel=1e-14, abs=0)
    assert given.distance_m.tolist() == problem.distance_m.tolist()
    assert fastjrra.check(given, static)
    assert (seen / "nodes.csv").read_text().split()[1] == f"0,{problem.max_power_w[0]},a"
    setting = json.loads((seen / "setting.json").read_text())
    wanted = {"bandwidth_mhz": 100, "alpha": 0.4, "seed": 0, "parameters": {"k": 3}}
    assert wanted.items() <= setting.items()


def test_a_plan_s_status_is_kept_if_it_is_one_of_ours():
    said = ["converged", "Time limit", "TIME_LIMIT", "optimal", "error", None, [1]]
    kept = [read_plan({"demands": [], "status": status})["status"] for status in said]
    assert kept == ["converged", "time-limit", "time-limit", *["completed"] * 4]


def writes(content):
    return f"import sys; open(sys.argv[1], 'w').write({content!r})"


DIRECT = [{"paths": [{"nodes": path}]} for path in ([0, 2], [1, 2], [0, 3])]
GREEDY = [
    {"source": source, "target": target, "bandwidth_mhz": 50, "power_w": 0.01}
    for source, target in ((0, 2), (1, 2), (0, 3))
]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("import sys; sys.exit('no licence')", "command ended with exit status 1: no licence$"),
        ("print('done')", "the command wrote no plan: done$"),
        (writes(""), "^plan.json is empty"),
        (writes("{ oops"), "^plan.json"),
        (writes("[]"), "must be a JSON object"),
        (writes(json.dumps({"demands": DIRECT[:2]})), "lists 2 demands, but the problem has 3"),
        (writes(json.dumps({"demands": DIRECT[::-1]})), r"demand 0 \('a' to 'd'\): the path"),
        (writes(json.dumps({"demands": DIRECT, "links": GREEDY})), "not feasible: .* 150 MHz"),
    ],
    ids=range(8),
)
def test_a_command_s_fault_is_named(tmp_path, code, message):
    with pytest.raises(fastjrra.InputError, match=message):
        scored(tmp_path, python_command(code, "{plan}"))


@posix_only
@pytest.mark.parametrize(
    ("program", "message"),
    [("./absent", "no program './absent'"), ("s.py", r"write \./s.py"), ("./s.py", "chmod")],
)
def test_a_program_that_cannot_start_is_explained(tmp_path, program, message):
    spec = write_study(tmp_path, f'methods = "m"\nown.m.command = ["{program}", "{{plan}}"]', s="")
    with pytest.raises(fastjrra.InputError, match=message):
        expand(read_spec(spec))[0].user_method.check()


@posix_only
def test_where_the_spec_s_folder_is_absent_a_command_runs_in_a_copy(tmp_path):
    table = 'methods = "m"\nown.m.command = ["../bin/go", "{demands}", "{plan}"]\n'
    spec = write_study(tmp_path / "spec", table + 'own.m.depends = "*.py"', solver=SOLVER)
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/go").write_text(f'#!/bin/sh\nexec {PYTHON} solver.py "$@"\n')
    (tmp_path / "bin/go").chmod(0o755)
    (case,) = expand(read_spec(spec))
    wanted = cost_by(spec.parent, "ad", delay_scale=1, energy_scale=1)
    for name in ("spec", "bin"):
        shutil.rmtree(tmp_path / name)
    assert score(case.user_method, case.network.problem(), case.settings).cost == wanted


def test_reported_plans_make_a_history_with_times(tmp_path):
    def history(name):
        solution = scored(tmp_path, f'function = "reporting:{name}"', reporting=FUNCTIONS)
        times = [entry.seconds for entry in solution.history]
        assert (times, times[-1]) == (sorted(times), solution.seconds)
        return [entry.cost for entry in solution.history], times

    costs, times = history("improving")
    ad, abd, acd = (
        cost_by(tmp_path, p, delay_scale=1, energy_scale=1) for p in ("ad", "abd", "acd")
    )
    assert costs == [ad, abd]
    assert times[0] < times[1] > 0.05
    costs, _ = history("chatty")
    assert 256 < len(costs) < 515
    assert costs[-3:] == [ad, acd, abd]
    assert history("flagged")[0] == [ad]
    with pytest.raises(fastjrra.InputError, match="reported plan 1: demand 0"):
        history("lying")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("own = 3", "own must be tables"),
        ('own.gg.function = "h:via"', "a name of its own"),
        ("own.m.depends = []", "give either function"),
        ('own.m.functoin = "h:via"', "did you mean 'function'"),
        ('own.m.command = "./solver {plan}"', "command must be a list"),
        ('own.m.command = ["x", "{plan}", "{link}"]', "unknown placeholder {link} (did you mean"),
        ('own.m.command = ["x", "{{plan}}"]', "the command needs {plan}"),
        ('own.m = { command = ["x", "{plan}"], parameters.seed = 1 }', "sets {seed} itself"),
        ('own.m = { command = ["x", "{plan}"], parameters.k = 1 }', "k needs {k} or {setting}"),
        ('own.m = { function = "h:via", depends = "lost.bin" }', "depends names 'lost.bin'"),
        ('own.m = { function = "h:via", parameters.k = [] }', "k is an empty list"),
        ('own.m = { function = "h:via", parameters.k = [1, 1] }', "lists 'm(k=1)' twice"),
        ('own.m = { function = "h:via", parameters.k = 2020-01-01 }', "holds a date"),
        ('methods = "mien"\nown.mine.function = "h:via"', "did you mean 'mine'"),
        ("timeout = 0", "timeout must be a finite number above 0"),
    ],
)
def test_a_fault_of_an_own_table_is_named(tmp_path, table, message):
    result = study(write_study(tmp_path, table, h=FUNCTIONS), tmp_path / "out", status=2)
    assert message in result.stderr
    assert "study.toml" in result.stderr


def test_a_parameter_that_the_function_lacks_is_refused(tmp_path):
    table = 'methods = "m"\nown.m = { function = "picky:direct", parameters.k = 1 }'
    (case,) = expand(read_spec(write_study(tmp_path, table, picky=FUNCTIONS)))
    with pytest.raises(fastjrra.InputError, match="unexpected keyword argument 'k'"):
        case.user_method.check()


def test_compare_takes_functions(tmp_path, monkeypatch):
    monkeypatch.chdir(write_study(tmp_path, compared=FUNCTIONS).parent)
    command = ["compare", "links.csv", "demands.csv", "--json", "--methods"]
    result = CliRunner().invoke(main, [*command, "compared:broken,compared:direct,sp-sa"])
    rows = {row["method"]: row for row in json.loads(result.stdout)}
    assert rows["compared:direct"]["cost"] == cost_by(tmp_path, "ad")
    assert rows["compared:broken"]["error"].startswith("ZeroDivisionError")
    assert len(rows) == 3
    result = CliRunner().invoke(main, [*command, "compared:direkt"])
    assert (result.exit_code, "did you mean 'direct'" in result.stderr) == (2, True)
