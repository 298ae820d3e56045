"""`bms report` on a log with other headings, and on times that cannot be."""

from host_tools.cli import main


def test_every_column_can_be_named_the_time_too(tmp_path, capsys):
    (tmp_path / "log.csv").write_text("when,flow,one\n0,1,3.31\n1,2,3.32\n2,3,3.33\n")
    names = ("time_s=when", "current_a=flow", "cell1_v=one")
    assert main(["report", str(tmp_path), *(f"--column={name}" for name in names)]) == 0
    said = capsys.readouterr().err
    assert "3 rows" in said and "time_s from 'when'" in said
    assert "3.33" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_event_at_an_impossible_time_is_refused(tmp_path, capsys):
    (tmp_path / "log.csv").write_text("time_s,cell1_v\n0,3.3\n1,3.3\n")
    (tmp_path / "events.csv").write_text("time_s,event,name\n1e300,fault,chain\n")
    assert main(["report", str(tmp_path)]) == 2
    assert "events.csv: line 2" in capsys.readouterr().err
