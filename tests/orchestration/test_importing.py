import pytest

import blockshop
from blockshop.cli import main

IN_ORDER = "1 2 3 4 5 6 7 8 9 10"
MAKESPAN = blockshop.evaluate(blockshop.load("VFR10_5_1"), range(10)).makespan


def imported(folder, text, *flags):
    (folder / "runs.csv").write_text(text, encoding="utf-8-sig")
    return main(["import", str(folder / "a.db"), str(folder / "runs.csv"), *flags])


def test_runs_are_numbered_rechecked_and_taken_once(tmp_path, capsys):
    text = f"Instance;Algorithm;Sequence;Seconds\nvrf10_5_1;theirs;{IN_ORDER};1,5\n\nVFR10_5_1;theirs;{IN_ORDER};\n"
    for added in (2, 0):
        assert imported(tmp_path, text) == 0
        assert f"Runs: {added} added" in capsys.readouterr().out
    runs = blockshop.read_runs(tmp_path / "a.db")
    assert runs[["instance", "replication", "makespan"]].values.tolist() == [["VFR10_5_1", k, MAKESPAN] for k in (1, 2)]
    assert (runs.sequence[0], runs.seconds[0]) == (list(range(10)), 1.5)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        (f"VFR10_5_1,x,2,{MAKESPAN - 1},{IN_ORDER}", f"but the sequence has {MAKESPAN}"),
        ("VFR10_5_1,x,2,,1 2 3", "holds 3 of the 10 jobs"),
        ("VFR10_5_1,x,2,,0 1 2 3 4 5 6 7 8 9", "numbered from 1"),
        ("VFR10_5_1,x,1,,2 1 3 4 5 6 7 8 9 10", "there already, with another sequence"),
        ("VFR10_5_1,x,2,,1,2,3", "Is the sequence in quotes?"),
        (f"VFR10_5_1,x,second,,{IN_ORDER}", "replication must be a whole number"),
        (f"shop,x,1,,{IN_ORDER}", "--instances"),
    ],
)
def test_one_bad_line_imports_nothing(tmp_path, capsys, line, complaint):
    good = f"instance,algorithm,replication,makespan,sequence\nVFR10_5_1,x,1,{MAKESPAN},{IN_ORDER}\n"
    assert imported(tmp_path, good + line) == 2
    message = capsys.readouterr().err
    assert "line 3" in message and complaint in message
    assert blockshop.read_runs(tmp_path / "a.db").empty


def test_a_reports_csv_imports_again_with_its_names(tmp_path):
    shop = tmp_path / "shop.csv"
    shop.write_text('job,saw,drill\n=A,1.5,2\n"B, large",3,4\n')
    text = 'instance,algorithm,sequence\nshop,=theirs,"=A,""B, large"""\n'
    assert imported(tmp_path, text, "--instances", str(shop)) == 0
    assert main(["report", str(tmp_path / "a.db"), "--csv", str(tmp_path / "out.csv")]) == 0
    assert ",'=theirs," in (tmp_path / "out.csv").read_text()
    assert main(["import", str(tmp_path / "b.db"), str(tmp_path / "out.csv"), "--instances", str(shop)]) == 0
    runs = blockshop.read_runs(tmp_path / "b.db")
    assert runs[["algorithm", "makespan", "sequence"]].values.tolist() == [["=theirs", 8.5, [0, 1]]]
